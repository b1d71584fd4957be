/* Parsing a password file, and checking a login against it in constant time. */
#include "server/auth/passwords.h"

#include <stdlib.h>

#include "server/util/file.h"
#include "server/util/words.h"

struct entry {
    struct slice user;
    struct slice password;
};

struct passwords {
    size_t count;
    struct entry entries[PASSWORDS_MAX];
    size_t length;
    char text[]; /* the file, which the entries point into */
};

static bool contains(struct slice text, struct slice part)
{
    return memmem(text.data, text.length, part.data, part.length) != NULL;
}

/* Looks only at how bytes are grouped, which is enough to tell UTF-8 from a legacy code page. */
static bool is_utf8(struct slice text)
{
    unsigned awaited = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        bool continues = (byte & 0xc0) == 0x80;
        if (continues != (awaited > 0))
            return false;
        awaited =
            continues ? awaited - 1 : (unsigned)((byte >= 0xc0) + (byte >= 0xe0) + (byte >= 0xf0));
    }
    return awaited == 0;
}

/* What an editor does not show, and so its user cannot have meant. */
static const char *find_invisible(struct slice line)
{
    if (memchr(line.data, '\0', line.length))
        return "has a NUL byte; if the file is UTF-16, save it as UTF-8";
    if (memchr(line.data, '\r', line.length))
        return "has a carriage return in it; end lines with LF or CRLF";
    for (size_t i = 0; i < line.length; i++) {
        if ((unsigned char)line.data[i] < ' ' || line.data[i] == '\x7f')
            return "has a tab or another control character";
    }
    if (!is_utf8(line))
        return "is not UTF-8, so clients may spell it differently; save the file as UTF-8";
    if (contains(line, SLICE("\xc2\xa0")) || contains(line, SLICE("\xe2\x80\x8b")) ||
        contains(line, BYTE_ORDER_MARK))
        return "has a no-break or zero-width space";
    return NULL;
}

/* Returns NULL, or what is wrong with the line. */
static const char *parse_entry(struct slice line, struct entry *entry)
{
    const char *invisible = find_invisible(line);
    if (invisible)
        return invisible;
    if (line.data[0] == '#')
        return "starts with '#', but this file has no comments; remove the line";
    if (!contains(line, SLICE(":")))
        return "has no ':' between the user and the password";

    entry->user = word_split(&line, ':');
    entry->password = line;
    if (entry->user.length == 0)
        return "has no user before the ':'";
    if (entry->password.length == 0)
        return "has no password after the ':'";
    if (entry->user.length > PASSWORD_LENGTH_MAX || entry->password.length > PASSWORD_LENGTH_MAX)
        return "has a user or a password of more than 1024 bytes";
    if (contains(entry->user, SLICE(" ")))
        return "has a space in or around the user";
    if (word_trim(entry->password).length < entry->password.length)
        return "has a space before or after the password";
    return NULL;
}

static bool parse_lines(struct passwords *passwords, const char *name, struct failure *failure)
{
    struct slice text = {passwords->text, passwords->length};
    for (size_t number = 1; text.length > 0; number++) {
        struct slice line = word_split(&text, '\n');
        /* On any line, since files get joined. */
        if (slice_starts_with(line, BYTE_ORDER_MARK))
            slice_take(&line, BYTE_ORDER_MARK.length);
        while (line.length > 0 && line.data[line.length - 1] == '\r')
            line.length--;
        if (word_trim(line).length == 0)
            continue;

        if (passwords->count == PASSWORDS_MAX)
            return failed(failure, EX_DATAERR, "%s: line %zu is past the limit of %d passwords",
                          name, number, PASSWORDS_MAX);
        const char *fault = parse_entry(line, &passwords->entries[passwords->count++]);
        if (fault)
            return failed(failure, EX_DATAERR, "%s: line %zu %s", name, number, fault);
    }
    return passwords->count > 0 ||
           failed(failure, EX_DATAERR, "%s: there is no user:password line", name);
}

struct passwords *passwords_parse(const char *name, struct slice text, struct failure *failure)
{
    struct passwords *passwords = malloc(sizeof *passwords + text.length);
    if (!passwords) {
        failure_set(failure, EX_OSERR, "%s: out of memory", name);
        return NULL;
    }
    passwords->count = 0;
    passwords->length = text.length;
    memcpy(passwords->text, text.data, text.length);
    if (parse_lines(passwords, name, failure))
        return passwords;
    passwords_free(passwords);
    return NULL;
}

struct passwords *passwords_load(const char *path, struct failure *failure)
{
    struct passwords *passwords = NULL;
    struct slice text = {0};
    char *buffer = malloc(PASSWORDS_FILE_MAX + 1);
    if (buffer && file_read(path, buffer, PASSWORDS_FILE_MAX + 1, &text))
        passwords = passwords_parse(path, text, failure);
    else
        failure_set(failure, EX_NOINPUT, "%s: cannot read passwords: %m", path);
    if (buffer)
        explicit_bzero(buffer, text.length);
    free(buffer);
    return passwords;
}

void passwords_free(struct passwords *passwords)
{
    if (passwords)
        explicit_bzero(passwords->text, passwords->length);
    free(passwords);
}

/* Zero if they are equal. Only the length of `offered`, which its sender knows, sets the time. */
static size_t difference(struct slice secret, struct slice offered)
{
    /* Volatile, so that the compiler cannot stop at the first byte that differs. */
    volatile size_t bits = secret.length ^ offered.length;
    for (size_t i = 0; i < offered.length; i++)
        bits |= (unsigned char)(secret.data[i * (i < secret.length)] ^ offered.data[i]);
    return bits;
}

bool passwords_check(const struct passwords *passwords, struct slice user, struct slice password)
{
    if (user.length > PASSWORD_LENGTH_MAX || password.length > PASSWORD_LENGTH_MAX)
        return false;
    unsigned matches = 0;
    for (size_t i = 0; i < passwords->count; i++) {
        const struct entry *entry = &passwords->entries[i];
        matches += (difference(entry->user, user) | difference(entry->password, password)) == 0;
    }
    return matches > 0;
}

void passwords_first(const struct passwords *passwords, struct slice *user, struct slice *password)
{
    assert(passwords->count > 0);
    *user = passwords->entries[0].user;
    *password = passwords->entries[0].password;
}
