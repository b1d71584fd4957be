/*
 * Fails an allocation inside OpenSSL or Cyrus SASL, from behind the hooks that the server gives
 * them. OpenSSL makes tens of thousands, so they are chosen by the line of its source that makes
 * them.
 *
 *     FAIL=sasl:N       the Nth allocation of Cyrus SASL and its plug-ins
 *     FAIL=openssl:N    the first allocation of the Nth line to make one
 *     COUNTDOWN=FILE    the file is one int64_t, which a test may set again and again. Allocations
 *                       lower it, and the one that makes it 0 fails. Of each line's, only the 1st,
 *                       2nd, 4th, 8th ... count. While it is negative, every allocation fails
 */
#pragma once

void libraries_begin(void);
/* Says how many of each FAIL can choose from, as wrappers.c does for its functions. */
void libraries_report(void);
