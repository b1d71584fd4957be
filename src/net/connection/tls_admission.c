/* Turning what a connection's TLS stream holds into its claim on the quota. */
#include "net/connection/tls_admission.h"

static bool replace(struct tls_claim *claim, struct loop *loop, struct tls_claim wanted)
{
    return quota_claim_tls(loop_quota(loop), loop_cache(loop), claim, wanted);
}

bool tls_admit(struct tls_claim *claim, struct loop *loop)
{
    return replace(claim, loop,
                   (struct tls_claim){.handshakes = 1, .reserved = QUOTA_TLS_ORDINARY});
}

bool tls_account(struct tls_claim *claim, struct loop *loop, struct tls_stream *stream)
{
    if (!tls_stream_take_change(stream))
        return true;
    size_t memory = tls_stream_memory(stream);
    size_t ordinary = MIN(memory, QUOTA_TLS_ORDINARY);
    struct tls_claim wanted = {.excess = memory - ordinary};
    if (!tls_stream_is_established(stream)) {
        wanted.handshakes = 1;
        wanted.reserved = QUOTA_TLS_ORDINARY - ordinary;
    } else if (!claim->handshakes) {
        /* What it has been granted once, it need not ask for again. */
        wanted.excess = MAX(wanted.excess, claim->excess);
    }
    return replace(claim, loop, wanted);
}

void tls_release(struct tls_claim *claim, struct loop *loop)
{
    replace(claim, loop, (struct tls_claim){0});
}
