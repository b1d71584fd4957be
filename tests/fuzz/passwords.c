/* An auth file is either refused in one line, or admits each of its entries and no near miss. */
#include "server/auth/passwords.h"

#include "fuzz/script.h"
#include "fuzz/targets.h"
#include "server/util/words.h"

static void check_entry(const struct passwords *passwords, struct slice line)
{
    if (slice_starts_with(line, SLICE("\xef\xbb\xbf")))
        slice_take(&line, 3);
    struct slice password = word_split(&line, '\r');
    struct slice user = word_split(&password, ':');
    if (word_trim(user).length == 0)
        return;
    assert(passwords_check(passwords, user, password));
    assert(!passwords_check(passwords, user, SLICE("")));
    assert(!passwords_check(passwords, SLICE(""), password));
    /* With the line's end, or the terminator of the whole text. */
    assert(!passwords_check(passwords, user, (struct slice){password.data, password.length + 1}));
}

void fuzz_passwords(struct slice input)
{
    struct bytes file = {0};
    script_take_act(&input, &file);
    struct slice text = bytes_slice(&file);

    struct failure failure = {0};
    struct passwords *passwords = passwords_parse("file", text, &failure);
    assert(passwords || (failure.status == EX_DATAERR && !strpbrk(failure.text, "\r\n")));
    while (passwords && text.length > 0)
        check_entry(passwords, word_split(&text, '\n'));
    passwords_free(passwords);
    bytes_free(&file);
}
