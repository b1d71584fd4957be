/* What every text command is made with: the form of its parser, and its ways to refuse. */
#pragma once

#include "protocol/core/output.h"
#include "protocol/syntax/line.h"
#include "protocol/syntax/word.h"

/* A line that names no command of the protocols' ends the session if it is longer than this. */
#define TEXT_UNKNOWN_LINE_MAX (2 * KIB)

#define TEXT_BAD_FORMAT SLICE("CLIENT_ERROR bad command line format" CRLF)
#define TEXT_BAD_EXPTIME SLICE("CLIENT_ERROR invalid exptime argument" CRLF)

/*
 * Called with pass->at past the line, and with as many words as the command's row allows.
 * `variant` comes from that row, and tells apart the commands that share a parser.
 */
typedef enum parsed command_parser(struct pass *pass, struct request *request,
                                   const struct line *line, unsigned variant);

/* Variants. A storage command's is its cache_store_mode, with or without WITH_CAS. */
enum {
    WITH_CAS = 1 << 4,
    WITH_TOUCH = 1 << 5,
    DOWNWARDS = 1 << 6,
};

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
