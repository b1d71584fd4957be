/* Taking ext_path apart, and checking its sizes. */
#include "server/options/flash_files.h"

#include <ctype.h>

#include "base/log.h"
#include "base/number.h"
#include "flash/config.h"
#include "server/util/words.h"

/* The buckets form one pool, so a name is only checked. */
static bool is_bucket(struct slice word)
{
    static const char *const names[] = {"default", "compact",     "chunked",
                                        "lowttl",  "coldcompact", "old"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
        if (word_is(word, names[i]))
            return true;
    return word.length == 0;
}

/* A size beyond the log's limit comes out as just beyond it. */
static bool parse_size(struct slice word, uint64_t *size)
{
    static const char units[] = {'m', 'g', 't', 'p'};
    if (word.length == 0)
        return false;
    const char *unit =
        memchr(units, tolower((unsigned char)word.data[--word.length]), sizeof units);
    uint64_t number;
    if (!unit || !parse_u64(word, &number))
        return false;
    unsigned shift = 20 + 10 * (unsigned)(unit - units);
    *size = number > FLASH_SIZE_MAX >> shift ? FLASH_SIZE_MAX + 1 : number << shift;
    return true;
}

bool flash_files_parse(const struct settings *settings, struct flash_files *files,
                       struct failure *failure)
{
    uint64_t total = 0;
    files->count = 0;
    for (struct slice list = slice_of(settings->flash.files); list.length > 0;) {
        struct slice text = word_split(&list, ',');
        struct slice rest = text;
        struct flash_file_spec file = {.path = word_split(&rest, ':')};
        if (file.path.length == 0 || !parse_size(word_split(&rest, ':'), &file.size) ||
            !is_bucket(rest))
            return misused(failure, "-o ext_path=%s must be FILE:SIZE, as in /data/file:9g",
                           log_escape(text).text);
        if (file.size < settings->flash.page_size)
            return misused(failure, "-o ext_path=%s is smaller than ext_page_size, which is %zum",
                           log_escape(text).text, settings->flash.page_size / MIB);
        if ((total += file.size) > FLASH_SIZE_MAX || files->count == FLASH_FILES_MAX)
            return misused(failure, "-o ext_path can name at most %d files, of %dt in all",
                           FLASH_FILES_MAX, (int)(FLASH_SIZE_MAX >> 40));
        files->all[files->count++] = file;
    }
    return true;
}
