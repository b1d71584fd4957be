/* Gathering ready connections, and taking each step of a turn for all of them. */
#include "net/serve/group.h"

#include "net/serve/input.h"
#include "net/serve/output.h"
#include "net/serve/turn.h"

/* A longer input is likely to be a batch in itself. */
#define LONE_REQUEST_MAX 256

/* Members hold no memory until their turns end, so none can be closed for another's sake. */
struct member {
    struct connection *connection;
    struct slice input;
    struct cache_key guess;
    struct reply reply;
};

static bool can_join(const struct connection *connection)
{
    return connection->wait == WAIT_INPUT && connection->session.state == SESSION_READY &&
           !connection->transport.tls && !connection->reads_in_bulk && !connection->has_failed &&
           !list_node_is_listed(&connection->in_holders);
}

static size_t gather(struct list *ready, struct member *members)
{
    size_t count = 0;
    LIST_EACH(node, ready) {
        struct connection *connection = CONNECTION_AT(node, in_queue);
        if (count == GROUP_MAX || !can_join(connection))
            break;
        members[count++].connection = connection;
    }
    return count;
}

static void read_all(struct turn_context *context, struct member *members, size_t count)
{
    struct iovec spans[GROUP_MAX];
    struct transfer reads[GROUP_MAX];
    for (size_t i = 0; i < count; i++) {
        spans[i] = (struct iovec){context->input + i * GROUP_READ_MAX, GROUP_READ_MAX};
        reads[i] = (struct transfer){members[i].connection->transport.descriptor, &spans[i], 1, 0};
    }
    transport_transfer_all(context->ring, READING, reads, count);
    for (size_t i = 0; i < count; i++) {
        struct io io = transport_outcome(READING, &reads[i]);
        input_note_requests(members[i].connection, io);
        members[i].input = (struct slice){spans[i].iov_base, io.bytes};
    }
}

static void fetch_items(struct cache_worker *cache_worker, struct member *members, size_t count)
{
    struct cache_key *keys[GROUP_MAX];
    size_t key_count = 0;
    for (struct member *member = members; member < members + count; member++) {
        member->guess =
            member->input.length <= LONE_REQUEST_MAX
                ? session_guess_key(&member->connection->session, cache_worker, member->input)
                : (struct cache_key){0};
        if (member->guess.name.length > 0)
            keys[key_count++] = &member->guess;
    }
    cache_prefetch(cache_worker, keys, key_count);
}

/* Runs sessions while there is room for their replies. Returns how many: at least one. */
static size_t run_some(struct turn_context *context, struct member *members, size_t count)
{
    size_t used = 0;
    size_t lent = 0;
    size_t ran = 0;
    /* What is lent cannot be evicted, so a group may borrow no more than a pipeline. */
    while (ran < count && used + TURN_REPLY_MAX <= sizeof context->reply_memory &&
           lent < REPLY_LENT_MAX) {
        struct member *member = &members[ran++];
        reply_init(&member->reply, context->reply_memory + used, TURN_REPLY_MAX);
        if (member->input.length > 0)
            turn_run(context, member->connection, &member->input, &member->reply, &member->guess);
        used = (size_t)(reply_end(&member->reply) - context->reply_memory);
        used += -used % CACHE_LINE;
        lent += member->reply.lent;
    }
    return ran;
}

static void write_all(struct turn_context *context, struct member *members, size_t count)
{
    struct iovec spans[GROUP_MAX * TRANSPORT_SPANS_MAX];
    struct transfer writes[GROUP_MAX];
    struct member *writers[GROUP_MAX];
    size_t writer_count = 0;
    struct iovec *free_spans = spans;
    for (struct member *member = members; member < members + count; member++) {
        if (reply_unsent(&member->reply) == 0)
            continue;
        size_t span_count = output_spans(member->connection, &member->reply, free_spans);
        writes[writer_count] =
            (struct transfer){member->connection->transport.descriptor, free_spans, span_count, 0};
        writers[writer_count++] = member;
        free_spans += span_count;
    }
    transport_transfer_all(context->ring, WRITING, writes, writer_count);
    for (size_t i = 0; i < writer_count; i++)
        output_note_write(writers[i]->connection, &writers[i]->reply,
                          transport_outcome(WRITING, &writes[i]));
}

bool group_take_turns(struct turn_context *context, struct loop *loop, struct list *ready)
{
    struct member members[GROUP_MAX];
    size_t count = quota_is_tight(loop_quota(loop)) ? 0 : gather(ready, members);
    if (count < 2)
        return false;
    for (size_t i = 0; i < count; i++) {
        list_take_first(ready);
        load_note_turn(&members[i].connection->load, &loop->meter);
    }

    read_all(context, members, count);
    fetch_items(loop_cache(loop), members, count);
    for (struct member *next = members, *end = members + count; next < end;) {
        size_t ran = run_some(context, next, (size_t)(end - next));
        write_all(context, next, ran);
        for (; ran > 0; ran--, next++) {
            turn_keep_leftovers(context, next->connection, next->input, &next->reply);
            turn_end(context, next->connection);
        }
    }
    return true;
}
