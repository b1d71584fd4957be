/*
 * A window of meta gets in flight, whose replies come in order. Each value goes from the socket's
 * buffer straight into a draft of its item, however large it is.
 */
#include "server/warm/fetch.h"

#include <stdlib.h>

#include "cache/warming.h"
#include "protocol/base64.h"
#include "server/util/words.h"
#include "server/warm/replies.h"

/* Enough to keep both ends busy, and a fraction of a millisecond of the source's time. */
#define WINDOW 512
#define PREFETCHED 32
#define REQUEST_MAX (sizeof "mg  b u f t v\r\n" + CACHE_KEY_MAX)

struct get {
    struct cache_key key;
    int64_t asked_ms;
    uint32_t idle_seconds;
    bool in_base64;
    char name[CACHE_KEY_MAX];
};

struct fetch {
    struct warm_job *job;
    struct key_list *keys;
    bool full;
    uint64_t asked, answered; /* gets[n % WINDOW] is the nth */

    /* The reply that is being read, once its first line has been. */
    bool in_value;
    struct hit hit;
    uint32_t unread;         /* bytes of the value */
    bool is_kept;            /* else they are thrown away */
    struct cache_hold draft; /* if it is */

    struct get gets[WINDOW];
};

/* ---- Asking ---- */

/* The flag u leaves the item's place in the source's LRU, and its time of last use, as they are. */
static void send_get(struct source *source, const struct get *get)
{
    char request[REQUEST_MAX];
    char *out = copy_bytes(request, SLICE("mg "));
    /* memcached may echo a key raw, and so is not asked for one that would break the line. */
    if (get->in_base64)
        out = copy_bytes(base64_encode(out, get->key.name), SLICE(" b"));
    else
        out = copy_bytes(copy_key(out, get->key.name), SLICE(" k"));
    out = copy_bytes(out, SLICE(" u f t v\r\n"));
    source_send(source, (struct slice){request, (size_t)(out - request)});
}

static void fill_window(struct fetch *fetch)
{
    struct warm_job *job = fetch->job;
    int64_t now_ms = job_now_ms(job);
    while (fetch->asked - fetch->answered < WINDOW && source_can_send(job->source, REQUEST_MAX)) {
        struct get *get = &fetch->gets[fetch->asked % WINDOW];
        struct slice name;
        if (!key_list_take(fetch->keys, &name, &get->idle_seconds))
            return;
        get->in_base64 = !word_is_plain(name);
        if (get->in_base64 && BASE64_LENGTH(name.length) > CACHE_KEY_MAX) {
            counter_add(&job->skipped_items, 1); /* only the binary protocol can name it */
            continue;
        }
        copy_key(get->name, name);
        get->key = cache_key_of(job->worker, (struct slice){get->name, name.length});
        get->asked_ms = now_ms;
        send_get(job->source, get);
        fetch->asked++;
    }
}

/* ---- Reading the replies, inside a batch ---- */

static const struct get *oldest_get(const struct fetch *fetch)
{
    return &fetch->gets[fetch->answered % WINDOW];
}

static void prefetch_next(struct fetch *fetch)
{
    struct cache_key *keys[PREFETCHED];
    size_t count = (size_t)MIN(fetch->asked - fetch->answered, PREFETCHED);
    for (size_t i = 0; i < count; i++)
        keys[i] = &fetch->gets[(fetch->answered + i) % WINDOW].key;
    cache_prefetch(fetch->job->worker, keys, count);
}

static bool echoes_key(const struct hit *hit, const struct get *get)
{
    char encoded[BASE64_LENGTH(CACHE_KEY_MAX)];
    struct slice key = get->key.name;
    if (hit->binary_key)
        key = (struct slice){encoded, (size_t)(base64_encode(encoded, key) - encoded)};
    return get->in_base64 || slice_equal(hit->key, key);
}

/* The keys at the far end of the list are idler than this item, so their memory makes way. */
static bool open_draft(struct fetch *fetch)
{
    struct warm_job *job = fetch->job;
    const struct hit *hit = &fetch->hit;
    for (;;) {
        enum cache_status status =
            cache_warming_draft(job->worker, &oldest_get(fetch)->key, hit->client_flags,
                                hit->value_length, &fetch->draft);
        if (status != CACHE_NO_MEMORY)
            return status == CACHE_OK;
        fetch->full = true;
        if (hit->value_length > cache_warming_room(job->cache) + key_list_size(fetch->keys) ||
            !key_list_shed(fetch->keys))
            return false;
    }
}

static bool read_header(struct fetch *fetch, struct slice line)
{
    struct warm_job *job = fetch->job;
    if (fetch->answered % PREFETCHED == 0)
        prefetch_next(fetch);
    if (word_is(word_split(&(struct slice){line.data, line.length}, ' '), "EN")) {
        counter_add(&job->skipped_items, 1);
        fetch->answered++;
        return true;
    }
    if (!reply_parse_hit(line, &fetch->hit) || !echoes_key(&fetch->hit, oldest_get(fetch)))
        return job_reject(job, "mg", line);

    fetch->in_value = true;
    fetch->unread = fetch->hit.value_length;
    fetch->is_kept = !fetch->hit.doubtful && open_draft(fetch);
    if (!fetch->is_kept)
        counter_add(fetch->hit.doubtful ? &job->skipped_items : &job->left_out_items, 1);
    return true;
}

/* The source rounded the TTL up, at some time since it was asked. Both doubts shorten it. */
static int64_t ttl_ms_left(const struct fetch *fetch)
{
    if (fetch->hit.ttl < 0)
        return CACHE_WARMING_NO_TTL;
    return (fetch->hit.ttl - 1) * 1000 - (job_now_ms(fetch->job) - oldest_get(fetch)->asked_ms);
}

static void store_draft(struct fetch *fetch)
{
    struct warm_job *job = fetch->job;
    const struct get *get = oldest_get(fetch);
    struct cache_copied copied = {
        .ttl_ms = ttl_ms_left(fetch),
        .idle_seconds = get->idle_seconds,
        .binary_key = get->in_base64 || fetch->hit.binary_key,
    };
    enum cache_status status = cache_warming_store(job->worker, &get->key, &fetch->draft, &copied);
    if (status == CACHE_OK) {
        counter_add(&job->copied_items, 1);
        counter_add(&job->copied_bytes, get->key.name.length + fetch->hit.value_length);
    } else {
        counter_add(status == CACHE_NO_MEMORY ? &job->left_out_items : &job->skipped_items, 1);
    }
}

/* Takes as much as has come. An item is stored only once its terminator has. */
static bool read_value(struct fetch *fetch)
{
    struct warm_job *job = fetch->job;
    const struct slice terminator = SLICE("\r\n");
    struct slice part = source_take(job->source, MIN(job->source->input.length, fetch->unread));
    fetch->unread -= (uint32_t)part.length;
    if (fetch->is_kept)
        cache_hold_write(job->worker, &fetch->draft, part);
    if (job->source->input.length < terminator.length)
        return true;

    if (!slice_equal(source_take(job->source, terminator.length), terminator))
        return job_fail(job, "it sent a value that is longer or shorter than it said");
    if (fetch->is_kept)
        store_draft(fetch);
    fetch->in_value = false;
    fetch->answered++;
    return true;
}

static bool read_replies(struct fetch *fetch)
{
    struct warm_job *job = fetch->job;
    struct slice line;
    while (fetch->answered < fetch->asked) {
        if (!fetch->in_value && !source_take_line(job->source, &line))
            break;
        if ((!fetch->in_value && !read_header(fetch, line)) ||
            (fetch->in_value && !read_value(fetch)))
            return false;
        if (fetch->in_value) {
            cache_hold_park(job->worker, &fetch->draft);
            break;
        }
    }
    return true;
}

/* ---- Both ---- */

static bool fetch_all(struct fetch *fetch)
{
    struct warm_job *job = fetch->job;
    for (;;) {
        if (fetch->asked - fetch->answered <= WINDOW / 2)
            fill_window(fetch);
        if (fetch->asked == fetch->answered && source_can_send(job->source, REQUEST_MAX))
            return true;
        size_t before = job->source->input.length;
        cache_batch_begin(job->worker);
        bool sound = read_replies(fetch);
        cache_batch_end(job->worker);
        /* However slow the source is, the list must not cost clients their items. */
        while (cache_warming_room(job->cache) == 0 && key_list_shed(fetch->keys))
            fetch->full = true;
        if (!sound || (job->source->input.length == before && !job_wait(job)))
            return false;
    }
}

bool fetch_items(struct warm_job *job, struct key_list *keys, bool *full)
{
    struct fetch *fetch = calloc(1, sizeof *fetch);
    if (!fetch)
        return job_fail(job, "out of memory");
    fetch->job = job;
    fetch->keys = keys;
    bool finished = fetch_all(fetch);
    cache_hold_release(job->worker, &fetch->draft);
    counter_add(&job->left_out_items, keys->dropped);
    *full = fetch->full;
    free(fetch);
    return finished;
}
