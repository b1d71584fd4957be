#include "support/settings.h"

#include "server/util/file.h"

struct settings parsed;
struct failure parse_failure;
settings_reader *config_reader = file_read;

bool parse(char *const *words, size_t count)
{
    settings_free(&parsed);
    return settings_parse(&parsed, words, count, config_reader, &parse_failure);
}

const struct settings *accepted(char *const *words, size_t count)
{
    if (!parse(words, count))
        fail_msg("%s", parse_failure.text);
    return &parsed;
}

void assert_refused(char *const *words, size_t count, const char *message)
{
    assert_false(parse(words, count));
    assert_int_equal(parse_failure.status, EX_USAGE);
    if (!strstr(parse_failure.text, message))
        fail_msg("'%s' lacks '%s'", parse_failure.text, message);
}

int free_settings(void **state)
{
    (void)state;
    settings_free(&parsed);
    return 0;
}
