/* The text protocols: how a line becomes a request, and the classic commands. See also meta.h. */
#pragma once

#include "protocol/line.h"
#include "protocol/run.h"

/* A line that names no command of the protocols' ends the session if it is longer than this. */
#define TEXT_UNKNOWN_LINE_MAX (2 * KIB)

#define CRLF "\r\n"
#define TEXT_BAD_FORMAT SLICE("CLIENT_ERROR bad command line format" CRLF)
#define TEXT_BAD_EXPTIME SLICE("CLIENT_ERROR invalid exptime argument" CRLF)

request_parser text_parse;
/* Takes over from text_parse() while a session is LISTING. */
request_parser text_parse_listed;

/* Whether the line is a storage command whose length parses, however bad the rest of it is. */
bool text_announces_value(const struct line *line, size_t *length);

/* ---- The commands ---- */

/*
 * Called with run->at past the line, and with as many words as the command's row allows.
 * `variant` comes from that row, and tells apart the commands that share a parser.
 */
typedef enum parsed command_parser(struct run *run, struct request *request,
                                   const struct line *line, unsigned variant);

/* Variants. A storage command's is its cache_store_mode, with or without WITH_CAS. */
enum {
    WITH_CAS = 1 << 4,
    WITH_TOUCH = 1 << 5,
    DOWNWARDS = 1 << 6,
};

command_parser text_parse_get;
command_parser text_parse_touch;
command_parser text_parse_storage;
command_parser text_parse_count;
command_parser text_parse_delete;

/* Short cuts for the commonest lines, spelt as clients do. False, with nothing done, for others. */
bool text_parse_lone_get(struct run *run, struct request *request);
bool text_parse_plain_set(struct run *run, struct request *request);

/* For a get whose line is too long to wait for. `line` holds its first words. */
command_parser text_parse_endless_get;

/* ---- Replying ---- */

static inline void text_say(struct run *run, const struct request *request, struct slice line)
{
    if (!request->noreply)
        reply_commit(run->reply, put(reply_end(run->reply), line));
}

/* The line for a change that failed for a reason that is an error in meta commands too. */
struct slice text_error_line(enum cache_status status);

/* These make `request` one that says `line`, one that then skips input, or one that closes. */
enum parsed text_respond(struct request *request, struct slice line);
enum parsed text_respond_and_skip(struct request *request, struct slice line, uint64_t skip);
enum parsed text_close(struct request *request);
/*
 * The only way to refuse a storage command whose length has parsed. A value is often a stranger's
 * text: were it not skipped, it would run as commands.
 */
enum parsed text_refuse_value(struct request *request, struct slice line, size_t length);
