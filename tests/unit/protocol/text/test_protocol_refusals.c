/* Once a storage command's length has parsed, its value never runs as commands. */
#include "support/random.h"
#include "support/transcript.h"

#define BAD_FORMAT "CLIENT_ERROR bad command line format\r\n"
#define X50 "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"
#define LONG_KEY "y" X50 X50 X50 X50 X50
#define MANY_WORDS "a b c d e f g h i j k l m n o p q r s t u v w x y z"
#define FLUSH "\r\nflush_all\r\n"
#define LOGIN "set a 0 0 14\r\nuser pass word\r\n"

/* clang-format off */

static void a_refusal_is_one_line_or_none(void **state)
{
    (void)state;
    TRANSCRIPT("set a 0 0 1\r\n1\r\n",                       "STORED\r\n",
               "set " LONG_KEY " 0 0 9" FLUSH,               BAD_FORMAT,
               "add b 0 1.5 9" FLUSH,                        BAD_FORMAT,
               "append b 4294967296 0 9" FLUSH,              BAD_FORMAT,
               "cas b 0 0 9 x" FLUSH,                        BAD_FORMAT,
               "cas b 0 0 9" FLUSH,                          BAD_FORMAT,
               "set b 0 0 9 x y" FLUSH,                      "ERROR\r\n",
               "ms " LONG_KEY " 9" FLUSH,                    BAD_FORMAT,
               "ms b 9 " MANY_WORDS FLUSH,                   "CLIENT_ERROR options flags too long\r\n",
               "set " LONG_KEY " 0 0 9 noreply" FLUSH,       "",
               "cas b 0 0 9 noreply" FLUSH,                  "",
               "set b 0 0 9 " MANY_WORDS " noreply" FLUSH,   "",
               "get a b\r\n",                                "VALUE a 0 1\r\n1\r\nEND\r\n");
}

static void a_value_cannot_log_in(void **state)
{
    (void)state;
    TRANSCRIPT_WITH((struct mock_options){.login = HOST_LOGIN_PASSWORD},
                    "add a 0 0 30\r\n" LOGIN "\r\n", "CLIENT_ERROR unauthenticated\r\n",
                    "ms a 30\r\n" LOGIN "\r\n",      "CLIENT_ERROR unauthenticated\r\n",
                    "mn\r\n",                        "CLIENT_ERROR unauthenticated\r\n");
}

/* clang-format on */

#define PICK(seed, ...) \
    ((const char *[]){  \
        __VA_ARGS__})[random_below(seed, sizeof((const char *[]){__VA_ARGS__}) / sizeof(char *))]

/* A storage command of any kind, in which any word but the length may be bad. */
static void add_store_line(struct bytes *input, uint64_t *seed, size_t length)
{
    const char *name = PICK(seed, "set", "add", "replace", "append", "prepend", "cas", "ms", "ms");
    bytes_printf(input, "%s%s %s", PICK(seed, "", "", "  "), name,
                 PICK(seed, "k", "k", "noreply", "\xc3\xa9", "aw==", LONG_KEY));
    if (strcmp(name, "ms") != 0) {
        bytes_printf(input, " %s %s", PICK(seed, "0", "0", "0", "-1", "x", "4294967296"),
                     PICK(seed, "0", "0", "0", "-1", "1.5", "99999999999999999999"));
    }
    bytes_printf(input, " %s%zu", PICK(seed, "", "", "+", "0"), length);
    for (unsigned count = random_below(seed, 4); count > 0; count--) {
        bytes_printf(input, " %s",
                     PICK(seed, "1", "x", "noreply", "q", "b", "T1.5", "MA", "Mx", "F-1", "O" X50,
                          "\xff", MANY_WORDS));
    }
    bytes_add(input, slice_of(PICK(seed, "\r\n", "\r\n", "\n", " \r\n")));
}

/* Two conversations that differ only inside their values: commands in one, letters in the other. */
struct twins {
    struct bytes armed;
    struct bytes harmless;
};

static void add_to_both(struct twins *twins, struct slice text)
{
    bytes_add(&twins->armed, text);
    bytes_add(&twins->harmless, text);
}

static void add_store(struct twins *twins, uint64_t *seed)
{
    struct bytes value = {0};
    struct bytes line = {0};
    /* Short, or an upload, or above the item size limit. */
    size_t times = random_below(seed, 8) > 0 ? 1 : 200 + random_below(seed, 2000);
    bytes_repeat(&value, PICK(seed, "version", "\r\nflush_all\r\nversion\r\n", "quit\r\n", LOGIN),
                 times);
    add_store_line(&line, seed, value.length);
    add_to_both(twins, bytes_slice(&line));
    bytes_add(&twins->armed, bytes_slice(&value));
    bytes_repeat(&twins->harmless, "v", value.length);
    add_to_both(twins, SLICE("\r\n"));
    bytes_free(&value);
    bytes_free(&line);
}

/* Without the words that tell one failed login from another, which do depend on the value. */
static struct bytes converse(enum host_login login, struct slice input, uint64_t seed)
{
    struct mock_server *server = mock_server_open(
        (struct mock_options){.item_size_max = 32 * KIB, .growth_factor = 2, .login = login});
    struct mock_client *client = mock_client_open(server, SESSION_TEXT, REPLY_MEMORY_MIN);
    while (input.length > 0) {
        size_t packet = random_size(&seed, 14);
        mock_client_send(client, slice_take(&input, MIN(packet, input.length)));
    }
    struct bytes replies = {0};
    for (const char *line = client->received.data; line && *line; line = strchr(line, '\n') + 1) {
        bool failed_login = login != HOST_LOGIN_NONE && strncmp(line, "CLIENT_ERROR ", 13) == 0;
        bytes_add(&replies, failed_login ? SLICE("CLIENT_ERROR\n")
                                         : (struct slice){line, strcspn(line, "\n") + 1});
    }
    mock_client_close(client);
    mock_server_close(server);
    return replies;
}

static void whatever_precedes_it_a_value_has_no_effect(void **state)
{
    (void)state;
    for (uint64_t round = 0; round < 600; round++) {
        uint64_t seed = round;
        enum host_login login = (enum host_login)(round % 3);
        struct twins twins = {0};
        add_to_both(&twins, SLICE("set canary 0 0 1\r\n1\r\n"));
        for (int i = 0; i < 8; i++) {
            add_to_both(&twins, slice_of(PICK(&seed, "", "", "get a b c\r\n", "steps 2\r\n",
                                              "stats rows 2000\r\n", "\r\n", "set a 0 0 x\r\n",
                                              "get " LONG_KEY "\r\n", "set a 0 0 1\r\nxyz")));
            add_store(&twins, &seed);
        }
        add_to_both(&twins, SLICE("get canary\r\n"));

        struct bytes armed = converse(login, bytes_slice(&twins.armed), seed);
        struct bytes harmless = converse(login, bytes_slice(&twins.harmless), seed);
        assert_same_bytes(bytes_slice(&armed), bytes_slice(&harmless));
        assert_true((login == HOST_LOGIN_NONE) == (strstr(armed.data, "VALUE canary") != NULL));
        bytes_free(&armed);
        bytes_free(&harmless);
        bytes_free(&twins.armed);
        bytes_free(&twins.harmless);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_refusal_is_one_line_or_none),
        cmocka_unit_test(a_value_cannot_log_in),
        cmocka_unit_test(whatever_precedes_it_a_value_has_no_effect),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
