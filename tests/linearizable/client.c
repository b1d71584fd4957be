#include "linearizable/client.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/number.h"
#include "server/util/words.h"
#include "support/bytes.h"
#include "support/random.h"

#define PIPELINE_MAX 8
#define BALLAST_ITEMS 4 /* at a time, to make the index grow */
#define LARGE_VALUE_MAX (24 * KIB)

/* ---- Choosing requests ---- */

static enum command choose_command(struct client *client, size_t index)
{
    static const enum command mix[] = {GET, GET, GET, GET,  SET,  SET,    SET,   SET,
                                       SET, ADD, CAS, INCR, INCR, APPEND, TOUCH, DELETE};
    /* Flushes come late, or the cache would never fill. */
    if (index > client->record->count * 3 / 4 && random_below(&client->seed, 2000) == 0)
        return FLUSH;
    enum command command = mix[random_below(&client->seed, ARRAY_LENGTH(mix))];
    return command == CAS && client->last_hit_cas == 0 ? GET : command;
}

static unsigned choose_key(struct client *client)
{
    static const unsigned ranges[] = {CONTESTED_KEYS, KEYS / 32, KEYS, KEYS};
    unsigned range = ranges[random_below(&client->seed, ARRAY_LENGTH(ranges))];
    return random_below(&client->seed, range);
}

/* Small at first, so that the index grows; then changing, so that pages move. */
static size_t choose_length(struct client *client, size_t index)
{
    static const size_t longest[] = {16, 16, 900, 100, 3000, 300};
    if (random_below(&client->seed, 100) == 0)
        return random_below(&client->seed, LARGE_VALUE_MAX);
    return random_below(&client->seed,
                        longest[index * ARRAY_LENGTH(longest) / client->record->count]);
}

/* No two values are alike, and no two numbers are near enough for incr to join them. */
static void make_value(struct client *client, struct operation *operation, size_t padding,
                       struct bytes *value)
{
    uint32_t serial = ++client->values_made * CLIENTS + client->number;
    operation->flags = serial * random_below(&client->seed, 2);
    if (operation->command != APPEND && random_below(&client->seed, 3) == 0) {
        operation->number = serial * UINT64_C(100000) - 2;
        bytes_printf(value, "%" PRIu64, operation->number);
    } else {
        bytes_printf(value, "v%u", serial);
        char *pad = bytes_grow(value, padding);
        for (size_t i = 0; i < padding; i++)
            pad[i] = (char)('a' + (serial + i + i / 4096) % 26);
    }
    operation->value = digest_of(bytes_slice(value));
}

static void write_request(struct client *client, size_t index, struct bytes *out)
{
    struct operation *operation = &client->record->operations[index];
    enum command command = choose_command(client, index);
    *operation = (struct operation){.command = command, .client = client->number};
    operation->key = command == CAS ? client->last_hit_key : choose_key(client);
    operation->cas = command == CAS ? client->last_hit_cas : 0;
    operation->ttl = random_below(&client->seed, 4) ? 0 : (int32_t)random_size(&client->seed, 3);

    bytes_printf(out, command == FLUSH ? "%s" : "%s k%u", command_word(command), operation->key);
    if (command == INCR || command == TOUCH)
        bytes_printf(out, " %d", command == INCR ? 1 : operation->ttl);
    if (command == SET || command == ADD || command == CAS || command == APPEND) {
        struct bytes value = {0};
        make_value(client, operation, choose_length(client, index), &value);
        bytes_printf(out, " %u %d %zu", operation->flags, operation->ttl, value.length);
        if (command == CAS)
            bytes_printf(out, " %" PRIu64, operation->cas);
        bytes_add(out, SLICE("\r\n"));
        bytes_add(out, bytes_slice(&value));
        bytes_free(&value);
    }
    bytes_add(out, SLICE("\r\n"));
}

static void write_get(struct client *client, size_t index, unsigned key, struct bytes *out)
{
    client->record->operations[index] =
        (struct operation){.command = GET, .key = key, .client = client->number};
    bytes_printf(out, "%s k%u\r\n", command_word(GET), key);
}

/* ---- Reading replies ---- */

static void require(bool condition, const char *reply)
{
    if (!condition) {
        fprintf(stderr, "impossible reply: %s\n", reply);
        abort();
    }
}

static uint64_t take_number(struct slice *words, const char *line)
{
    uint64_t number = 0;
    require(parse_u64(word_split(words, ' '), &number), line);
    return number;
}

static void read_hit(struct client *client, struct operation *operation, const char *line)
{
    const struct slice start = SLICE("VALUE k"), end = SLICE("\r\nEND\r\n");
    struct slice words = slice_of(line);
    require(slice_starts_with(words, start), line);
    slice_take(&words, start.length);
    require(take_number(&words, line) == operation->key, line);
    operation->flags = (uint32_t)take_number(&words, line);
    size_t length = take_number(&words, line);
    operation->cas = client->last_hit_cas = take_number(&words, line);
    client->last_hit_key = operation->key;

    struct bytes body = {0};
    char *value = bytes_grow(&body, length + end.length);
    require(fread(value, body.length, 1, client->replies) == 1, line);
    require(slice_equal((struct slice){value + length, end.length}, end), line);
    operation->value = digest_of((struct slice){value, length});
    bytes_free(&body);
}

static void read_line(struct client *client, char *line, int capacity)
{
    require(fgets(line, capacity, client->replies), "none");
    line[strcspn(line, "\r")] = '\0';
}

static void read_reply(struct client *client, struct operation *operation)
{
    static const char *const replies[][DECLINED + 1] = {
        [GET] = {NULL, "END"},
        [SET] = {"STORED"},
        [ADD] = {"STORED", NULL, "NOT_STORED"},
        [CAS] = {"STORED", "NOT_FOUND", "EXISTS"},
        [INCR] = {NULL, "NOT_FOUND",
                  "CLIENT_ERROR cannot increment or decrement non-numeric value"},
        [APPEND] = {"STORED", "NOT_STORED"},
        [TOUCH] = {"TOUCHED", "NOT_FOUND"},
        [DELETE] = {"DELETED", "NOT_FOUND"},
        [FLUSH] = {"OK"},
    };
    char line[128];
    read_line(client, line, sizeof line);
    operation->answered_ns = clock_steady_ns();
    operation->answered_ms = client->clock->steady_ms;

    for (operation->outcome = DONE; operation->outcome <= DECLINED; operation->outcome++) {
        const char *reply = replies[operation->command][operation->outcome];
        if (reply && strcmp(line, reply) == 0)
            return;
    }
    operation->outcome = DONE;
    if (operation->command == GET)
        read_hit(client, operation, line);
    else
        require(operation->command == INCR && parse_u64(slice_of(line), &operation->number), line);
}

/* ---- The conversation ---- */

static void send_all(const struct client *client, struct slice bytes)
{
    ssize_t sent = send(client->socket, bytes.data, bytes.length, MSG_NOSIGNAL);
    assert(sent == (ssize_t)bytes.length);
}

static void run_pipeline(struct client *client, size_t first, size_t end)
{
    /* Only a key that has just been read several times is read without its lock. */
    bool burst = end - first == PIPELINE_MAX;
    unsigned hot_key = random_below(&client->seed, CONTESTED_KEYS);
    struct bytes requests = {0};
    for (size_t i = first; i < end; i++) {
        if (burst)
            write_get(client, i, hot_key, &requests);
        else
            write_request(client, i, &requests);
    }
    int64_t sent_ms = client->clock->steady_ms;
    int64_t sent_ns = clock_steady_ns();
    send_all(client, bytes_slice(&requests));
    bytes_free(&requests);

    for (size_t i = first; i < end; i++) {
        struct operation *operation = &client->record->operations[i];
        operation->sent_ns = sent_ns;
        operation->sent_ms = sent_ms;
        read_reply(client, operation);
    }
}

/* What goes on between pipelines, unrecorded. */
static void disturb(struct client *client, size_t index)
{
    char line[128];
    manual_clock_advance(client->clock, 5);
    if (index < client->record->count / 3) {
        struct bytes ballast = {0};
        for (unsigned i = 0; i < BALLAST_ITEMS; i++)
            bytes_printf(&ballast, "ms b%u.%zu.%u 0 q\r\n\r\n", client->number, index, i);
        send_all(client, bytes_slice(&ballast));
        bytes_free(&ballast);
    } else if (random_below(&client->seed, 100) == 0) {
        send_all(client, SLICE("slabs reassign -1 0\r\n"));
        read_line(client, line, sizeof line);
    }
}

static void *client_run(void *argument)
{
    struct client *client = argument;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", client->socket_path);
    client->socket = socket(AF_UNIX, SOCK_STREAM, 0);
    int error = connect(client->socket, (struct sockaddr *)&address, sizeof address);
    client->replies = fdopen(client->socket, "r");
    assert(!error && client->replies);

    for (size_t first = 0, end; first < client->record->count; first = end) {
        end = first + 1 + random_below(&client->seed, PIPELINE_MAX);
        run_pipeline(client, first, MIN(end, client->record->count));
        disturb(client, first);
    }
    fclose(client->replies);
    return NULL;
}

void clients_run(struct record *records, struct client model)
{
    struct client clients[CLIENTS];
    pthread_t threads[CLIENTS];
    for (unsigned i = 0; i < CLIENTS; i++) {
        clients[i] = model;
        clients[i].number = i;
        clients[i].seed = model.seed * CLIENTS + i;
        clients[i].record = &records[i];
        int error = pthread_create(&threads[i], NULL, client_run, &clients[i]);
        assert(!error);
    }
    for (unsigned i = 0; i < CLIENTS; i++)
        pthread_join(threads[i], NULL);
}
