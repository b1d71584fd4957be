/*
 * A file of "user:password" lines. A user may have several, so that a password can be replaced
 * while clients still use the old one.
 *
 * CRLF, a UTF-8 byte-order mark and blank lines are fine. Whatever could be read in two ways, such
 * as a space after the password, is refused with its line number.
 */
#pragma once

#include "base/slice.h"
#include "server/util/failure.h"

#define PASSWORDS_FILE_MAX (256 * KIB)
#define PASSWORDS_MAX 1024
#define PASSWORD_LENGTH_MAX 1024 /* of a user's name too */

struct passwords;

/* These return NULL on failure. Messages start with `name` or `path`, and never quote the file. */
struct passwords *passwords_parse(const char *name, struct slice text, struct failure *failure);
struct passwords *passwords_load(const char *path, struct failure *failure);
/* Accepts NULL. */
void passwords_free(struct passwords *passwords);

/* The login on the file's first line. It lasts as long as `passwords`. */
void passwords_first(const struct passwords *passwords, struct slice *user, struct slice *password);

/* The time that this takes does not depend on whether or where anything matches. */
bool passwords_check(const struct passwords *passwords, struct slice user, struct slice password);
