/* Every option, declared once. */
#include "server/options/table.h"

#include <stddef.h>

#include "server/options/types.h"
#include "server/util/words.h"

/* The offset of a field. It does not compile unless the field has the size of `type`. */
#define FIELD(field, type)              \
    (offsetof(struct settings, field) + \
     0 * sizeof(char[sizeof(((struct settings *)0)->field) == sizeof(type) ? 1 : -1]))

#define SWITCH(field) .type = &option_switch, .offset = FIELD(field, bool)
#define SWITCH_OFF(field) .type = &option_switch_off, .offset = FIELD(field, bool)
#define TOGGLE(field) SWITCH(field), .negatable = true
#define TALLY(field) .type = &option_tally, .offset = FIELD(field, unsigned)
#define RANGE(low, high) .min = (low), .max = (high)
#define INTEGER(field, low, high) \
    .type = &option_integer, .offset = FIELD(field, unsigned), RANGE(low, high)
#define OCTAL(field, high) .type = &option_octal, .offset = FIELD(field, unsigned), RANGE(0, high)
#define REAL(field, low, high) \
    .type = &option_real, .offset = FIELD(field, double), RANGE(low, high)
#define SIZE(field, bytes, low, high) \
    .type = &option_size, .offset = FIELD(field, size_t), .unit = (bytes), RANGE(low, high)
#define CHOICE(field, names) \
    .type = &option_choice, .offset = FIELD(field, unsigned), .choices = (names)
#define CHARACTER(field) .type = &option_character, .offset = FIELD(field, char)
#define STRING(field) .type = &option_string, .offset = FIELD(field, char *)
#define PATH(field) .type = &option_path, .offset = FIELD(field, char *)
#define LIST(field) .type = &option_list, .offset = FIELD(field, char *)
#define ALSO_SETS(field) .given_offset = FIELD(field, bool)

/* A row is its spelling, then its value, then its help. */
#define FLAG(short_name, long_name, value) \
    .letter = (short_name), .name = (long_name), .argument = (value)
#define LONG_FLAG(long_name, value) FLAG(0, long_name, value), .long_only = true
#define EXTENDED(long_name, value) FLAG(0, long_name, value)

#define WITH_TLS .absent = !HEARTH_TLS
#define WITH_SASL .absent = !HEARTH_SASL
#define WITH_HTTP .absent = !HEARTH_HTTP
#define WITH_URING .absent = !HEARTH_URING
#define WITH_SECCOMP .absent = !HEARTH_SECCOMP

/* clang-format off */
const struct option_spec option_table[] = {
    {.heading = "Listening"},
    {FLAG('p', "port", "PORT"), .setting = "tcpport",
     INTEGER(net.tcp_port, NET_PORT_ANY, UINT16_MAX), ALSO_SETS(tcp_port_given),
     .help = "The TCP port. 0 turns TCP off, and -1 lets the system choose."},
    {FLAG('U', "udp-port", "PORT"), .setting = "udpport",
     INTEGER(net.udp_port, NET_PORT_ANY, UINT16_MAX),
     .help = "The UDP port, and the TCP port too unless -p is given. 0 turns UDP off."},
    {FLAG('l', "listen", "ADDRESSES"), .setting = "inter",
     LIST(net.listen),
     .help = "Where to listen, instead of on every address: HOST or HOST:PORT, separated by "
             "commas. Each may start with notls:, btls:, mtls:, proto[NAME]: or tag[NAME]:."},
    {FLAG('s', "unix-socket", "FILE"), .setting = "domain_socket",
     PATH(net.unix_path),
     .help = "Listen on this Unix socket, and not on the network."},
    {FLAG('a', "unix-mask", "MODE"), .setting = "umask",
     OCTAL(net.unix_mode, 07777),
     .help = "The permissions of the Unix socket."},
    {FLAG('b', "listen-backlog", "COUNT"), .setting = "tcp_backlog",
     INTEGER(net.backlog, -1, INT32_MAX),
     .help = "How many connections may wait to be accepted. -1 is the most that the system allows."},
    {FLAG('B', "protocol", "NAME"),
     CHOICE(net.protocol, "auto|ascii|binary"), ALSO_SETS(protocol_given),
     .help = "The protocol that clients speak. With auto, each client's first byte decides."},
    {LONG_FLAG("http", "ADDRESS:PORT"), WITH_HTTP,
     STRING(http_address),
     .help = "Serve /healthz, Prometheus's /metrics and a live page over HTTP here."},
    {EXTENDED("sock_cookie_id", "MARK"),
     INTEGER(net.socket_mark, 0, UINT32_MAX),
     .help = "Mark the listening sockets, for firewall rules to match."},

    {.heading = "Connections"},
    {FLAG('t', "threads", "COUNT"), .setting = "num_threads",
     INTEGER(net.workers, 1, 1024),
     .help = "How many worker threads serve clients."},
    {FLAG('c', "conn-limit", "COUNT"), .setting = "maxconns",
     INTEGER(net.max_connections, 1, 1 << 30),
     .help = "How many clients may be connected at once."},
    {FLAG('R', "max-reqs-per-event", "COUNT"), .setting = "reqs_per_event",
     INTEGER(requests_per_turn, 1, INT32_MAX),
     .help = "How many requests of one client are served before others get a turn. Without "
             "it, a turn is one buffer of requests."},
    {FLAG('N', "napi-ids", "COUNT"), .setting = "num_napi_ids",
     INTEGER(net.napi_ids, 1, 1024),
     .help = "Give the connections of each of this many receive queues to one worker. At most -t."},
    {EXTENDED("maxconns_fast", NULL), .setting = "maxconns_fast",
     TOGGLE(net.maxconns_fast),
     .help = "Past -c, turn new clients away with an error instead of leaving them to wait."},
    {EXTENDED("io_uring", NULL), WITH_URING,
     TOGGLE(net.io_uring),
     .help = "Read or write many clients in one system call, where the kernel allows."},
    {EXTENDED("idle_timeout", "SECONDS"), .setting = "idle_timeout",
     INTEGER(net.idle_timeout, 0, INT32_MAX),
     .help = "Close connections that have been silent for this long. 0 never does."},
    {EXTENDED("read_buf_mem_limit", "SIZE"), .setting = "read_buf_mem_limit",
     SIZE(net.buffer_limit, MIB, 0, CACHE_MEMORY_MAX),
     .help = "Lower the share of -m that clients' buffers may take. 0 leaves it as it is."},

    {.heading = "Memory"},
    {FLAG('m', "memory-limit", "SIZE"), .setting = "maxbytes",
     SIZE(cache.memory_limit, MIB, CACHE_MEMORY_MIN, CACHE_MEMORY_MAX),
     .help = "Memory for items, their index, the eviction history and clients' buffers."},
    {FLAG('I', "max-item-size", "SIZE"), .setting = "item_size_max",
     SIZE(cache.item_size_max, 1, KIB, CACHE_ITEM_MAX),
     .help = "The largest item, with its key and overhead. At most half of -m."},
    {FLAG('M', "disable-evictions", NULL),
     SWITCH_OFF(cache.evict),
     .help = "When memory is full, refuse new items instead of evicting old ones."},
    {FLAG('C', "disable-cas", NULL), .setting = "cas_enabled",
     SWITCH_OFF(cache.cas),
     .help = "Give items no CAS numbers."},
    {FLAG('f', "slab-growth-factor", "FACTOR"), .setting = "growth_factor",
     REAL(cache.growth_factor, 1, 1000),
     .help = "The ratio of each chunk size to the one before. By default, sizes are as close "
             "together as possible."},
    {FLAG('n', "slab-min-size", "BYTES"), .setting = "chunk_size",
     INTEGER(cache.chunk_min, 1, MIB),
     .help = "Room for the key and value in the smallest chunk."},
    {FLAG('k', "lock-memory", NULL),
     SWITCH(lock_memory),
     .help = "Keep memory out of swap, from when it is first used."},
    {FLAG('e', "memory-file", "FILE"), .setting = "memory_file", .unset = "(null)",
     PATH(memory_file),
     .help = "Save the cache to FILE on stopping, and restore it on the next start."},
    {LONG_FLAG("no-save", NULL),
     SWITCH(no_save),
     .help = "Overrule -e: do not save the cache, and remove the one that was saved."},
    {EXTENDED("arenas", "COUNT"), .setting = "arenas",
     INTEGER(cache.arenas, 0, CACHE_ARENAS_MAX),
     .help = "How many separate sets of eviction queues the workers use. 0 chooses from -t and -m."},
    {EXTENDED("hashpower", "POWER"), .setting = "hashpower_init",
     INTEGER(cache.hash_power, 12, 32), .or_zero = true,
     .help = "Start with index room for 2^POWER items, as far as -m allows. 0 starts small."},
    {EXTENDED("hashexpand", NULL),
     TOGGLE(cache.hash_expand),
     .help = "Grow the index in the background. Otherwise it grows when a store needs the room."},
    {EXTENDED("slab_reassign", NULL), .setting = "slab_reassign",
     TOGGLE(slab_reassign),
     .help = "Allow the slabs reassign command, and slab_automove."},
    {EXTENDED("slab_automove", "LEVEL"), .setting = "slab_automove",
     INTEGER(slab_automove, 0, 2), .negatable = true,
     .help = "At 1 or 2, move pages to the classes that need them most. At 0, a class takes a "
             "page from another only when it has nothing to evict."},

    {.heading = "Eviction and expiry"},
    {EXTENDED("lru_mode", "MODE"), .setting = "lru_mode",
     CHOICE(cache.tuning.lru_mode, "adaptive|segmented|flat"), ALSO_SETS(lru_mode_given),
     .help = "The eviction policy. If it is not given, any of the next four options selects "
             "segmented, and no_lru_maintainer selects flat."},
    {EXTENDED("hot_lru_pct", "PERCENT"), .setting = "hot_lru_pct",
     INTEGER(cache.tuning.hot_lru_pct, 1, HOT_AND_WARM_PCT_MAX - 1), ALSO_SETS(lru_limits_given),
     .help = "The share of a class's memory that HOT may hold."},
    {EXTENDED("warm_lru_pct", "PERCENT"), .setting = "warm_lru_pct",
     INTEGER(cache.tuning.warm_lru_pct, 1, HOT_AND_WARM_PCT_MAX - 1), ALSO_SETS(lru_limits_given),
     .help = "The share that WARM may hold. The two shares may add up to 80."},
    {EXTENDED("hot_max_factor", "FACTOR"), .setting = "hot_max_factor",
     REAL(cache.tuning.hot_max_factor, 0, AGE_FACTOR_MAX), ALSO_SETS(lru_limits_given),
     .help = "Items leave HOT once idle for this multiple of the age of COLD's tail."},
    {EXTENDED("warm_max_factor", "FACTOR"), .setting = "warm_max_factor",
     REAL(cache.tuning.warm_max_factor, 0, AGE_FACTOR_MAX), ALSO_SETS(lru_limits_given),
     .help = "Items leave WARM once idle for this multiple of the age of COLD's tail."},
    {EXTENDED("temporary_ttl", "SECONDS"), .setting = "temporary_ttl",
     INTEGER(cache.tuning.temporary_ttl, 0, INT32_MAX), ALSO_SETS(cache.tuning.temp_lru),
     .help = "Put items with a TTL of at most this in TEMP, where they are never evicted. TEMP is "
             "off unless this is given."},
    {EXTENDED("temp_lru_pct", "PERCENT"), .setting = "temp_lru_pct",
     INTEGER(cache.tuning.temp_lru_pct, 0, 100),
     .help = "The share of -m that TEMP may hold."},
    {EXTENDED("lru_maintainer", NULL), .setting = "lru_maintainer_thread",
     TOGGLE(cache.maintainer),
     .help = "Move items between queues in the background. Every mode but flat needs it."},
    {EXTENDED("lru_crawler", NULL), .setting = "lru_crawler",
     TOGGLE(cache.tuning.crawler),
     .help = "Free expired items in the background."},
    {EXTENDED("lru_crawler_sleep", "MICROSECONDS"), .setting = "lru_crawler_sleep",
     INTEGER(cache.tuning.crawler_sleep_us, 0, CRAWLER_SLEEP_US_MAX),
     .help = "The crawler's pause after each run of pages."},
    {EXTENDED("lru_crawler_tocrawl", "COUNT"), .setting = "lru_crawler_tocrawl",
     INTEGER(cache.tuning.crawler_tocrawl, 0, UINT32_MAX),
     .help = "How many items of each class a requested crawl looks at. 0 is all of them."},

    {.heading = "Flash"},
    {EXTENDED("ext_path", "FILE:SIZE"),
     LIST(flash.files),
     .help = "Keep the values of cold items in this file, as in /data/file:9g. Several files form "
             "one pool."},
    {EXTENDED("ext_page_size", "SIZE"),
     SIZE(flash.page_size, MIB, 2 * MIB, GIB),
     .help = "The file is reused in segments of this size. Larger values stay in memory."},
    {EXTENDED("ext_item_size", "BYTES"), .setting = "ext_item_size",
     INTEGER(cache.tuning.flash_item_size, 0, UINT32_MAX),
     .help = "Items in classes below this size stay in memory."},
    {EXTENDED("ext_item_age", "SECONDS"), .setting = "ext_item_age",
     INTEGER(cache.tuning.flash_item_age, 0, UINT32_MAX),
     .help = "Write a value that has been idle for this long, even while memory is free."},
    {EXTENDED("ext_recache_rate", "N"), .setting = "ext_recache_rate",
     INTEGER(cache.tuning.flash_recache_rate, 0, UINT32_MAX),
     .help = "One in N repeated reads brings a value back into memory. With 0, none does."},
    {EXTENDED("ext_threads", "COUNT"),
     INTEGER(flash.threads, 1, 1024),
     .help = "How many threads read the file without io_uring. At least 32 are used."},

    {.heading = "Access"},
    {FLAG('Y', "auth-file", "FILE"), .setting = "auth_enabled_ascii", .unset = "no",
     PATH(auth_file),
     .help = "Make clients log in with one of the file's USER:PASSWORD lines, and serve only the "
             "text protocols."},
    {FLAG('S', "enable-sasl", NULL), .setting = "auth_enabled_sasl", WITH_SASL,
     SWITCH(sasl),
     .help = "Make clients log in through SASL, and serve only the binary protocol."},
    {FLAG('A', "enable-shutdown", NULL), .setting = "shutdown_command",
     SWITCH(shutdown_enabled),
     .help = "Allow the shutdown command."},
    {FLAG('F', "disable-flush-all", NULL), .setting = "flush_enabled",
     SWITCH_OFF(flush_enabled),
     .help = "Refuse flush_all and delete_prefix."},
    {FLAG('X', "disable-dumping", NULL), .setting = "dump_enabled",
     SWITCH_OFF(dump_enabled),
     .help = "Refuse the commands that list keys or prefixes, and leave keys out of hot keys, "
             "the live page, watch and the log."},
    {FLAG('W', "disable-watch", NULL),
     SWITCH_OFF(watch_enabled),
     .help = "Refuse the watch command."},

    {.heading = "TLS", WITH_TLS},
    {FLAG('Z', "enable-ssl", NULL), .setting = "ssl_enabled", WITH_TLS,
     SWITCH(net.tls.enabled),
     .help = "Speak TLS on every TCP address that is not marked notls:."},
    {EXTENDED("ssl_chain_cert", "FILE"), .setting = "ssl_chain_cert", .unset = "(null)", WITH_TLS,
     PATH(net.tls.chain_cert),
     .help = "The server's certificate, followed by its issuers, in PEM. -Z requires it."},
    {EXTENDED("ssl_key", "FILE"), .setting = "ssl_key", .unset = "(null)", WITH_TLS,
     PATH(net.tls.key),
     .help = "The private key, with no passphrase, unless it is in ssl_chain_cert."},
    {EXTENDED("ssl_keyformat", "FORMAT"), WITH_TLS,
     CHOICE(net.tls.key_format, "PEM|DER|ENGINE"), .numbered = true, .min = NET_TLS_KEY_PEM,
     .help = "How the private key is encoded. ENGINE stops start-up."},
    {EXTENDED("ssl_verify_mode", "MODE"), WITH_TLS,
     CHOICE(net.tls.verify_mode, "none|request|require|once"), .numbered = true,
     .help = "Whether clients need a certificate: request checks one if it is sent, while require "
             "and once insist on one."},
    {EXTENDED("ssl_ca_cert", "FILE"), .setting = "ssl_ca_cert", WITH_TLS,
     PATH(net.tls.ca_cert),
     .help = "The only authorities that may sign clients' certificates, in PEM."},
    {EXTENDED("ssl_ciphers", "LIST"), .setting = "ssl_ciphers", WITH_TLS,
     STRING(net.tls.ciphers),
     .help = "The ciphers for TLS 1.2 and below, in OpenSSL's notation."},
    {EXTENDED("ssl_min_version", "VERSION"), .setting = "ssl_min_version", WITH_TLS,
     CHOICE(net.tls.min_version, "tlsv1.0|tlsv1.1|tlsv1.2|tlsv1.3"), .numbered = true,
     .help = "The oldest version of TLS to accept. Below 1.2, ssl_ciphers needs @SECLEVEL=0."},
    {EXTENDED("ssl_wbuf_size", "SIZE"), .setting = "ssl_wbuf_size", WITH_TLS,
     SIZE(net.tls.write_buffer_size, KIB, KIB, GIB),
     .help = "The largest TLS record to send. More than 16k counts as 16k."},
    {EXTENDED("ssl_session_cache", NULL), .setting = "ssl_session_cache", WITH_TLS,
     TOGGLE(net.tls.session_cache),
     .help = "Let clients resume sessions, by ticket or from a cache of 512."},
    {EXTENDED("ssl_kernel_tls", NULL), .setting = "ssl_kernel_tls", WITH_TLS,
     TOGGLE(net.tls.kernel_tls),
     .help = "Let the kernel do the encryption where it can."},

    {.heading = "Starting warm"},
    {LONG_FLAG("warm-from", "HOST:PORT"),
     STRING(warm.from),
     .help = "While serving, copy the items of the memcached or Hearth that this server replaces. "
             "Start the address with tls: if that server speaks TLS."},
    {LONG_FLAG("warm-auth-file", "FILE"),
     PATH(warm.auth_file),
     .help = "Log in to that server, if it asks, with the first USER:PASSWORD line of FILE. The "
             "default is -Y's file."},
    {LONG_FLAG("warm-ca-cert", "FILE"), WITH_TLS,
     PATH(warm.ca_cert),
     .help = "The authorities that may sign its certificate, in PEM. The default is "
             "ssl_ca_cert, or else the system's."},
    {LONG_FLAG("warm-tls-name", "NAME"), WITH_TLS,
     STRING(warm.tls_name),
     .help = "The name in its certificate, if that is not HOST."},

    {.heading = "The process"},
    {FLAG('d', "daemon", NULL),
     SWITCH(daemon),
     .help = "Go into the background. The command returns once the server is ready."},
    {FLAG('u', "user", "USER"),
     STRING(user),
     .help = "Run as this user. It is required of root, and ignored for anyone else."},
    {FLAG('P', "pidfile", "FILE"),
     PATH(pid_file),
     .help = "Keep the process id in this file while running."},
    {FLAG('r', "enable-coredumps", NULL),
     SWITCH(core_dumps),
     .help = "Allow core dumps, as large as the system permits."},
    {EXTENDED("drop_privileges", NULL), .setting = "drop_privileges", WITH_SECCOMP,
     TOGGLE(drop_privileges),
     .help = "After start-up, give up the system calls that serving does not need."},
    {EXTENDED("relaxed_privileges", NULL), WITH_SECCOMP,
     TOGGLE(relaxed_privileges),
     .help = "With drop_privileges, still allow writing files and opening connections."},

    {.heading = "Logging and statistics"},
    {FLAG('v', "verbose", NULL), .setting = "verbosity",
     TALLY(verbosity),
     .help = "Log more. -vv also logs each request."},
    {FLAG('D', "prefix-delimiter", "CHARACTER"), .setting = "stat_key_prefix",
     CHARACTER(prefix_delimiter), ALSO_SETS(prefix_delimiter_given),
     .help = "Turn stats detail on, and count keys by what comes before this character."},
    {EXTENDED("track_sizes", NULL), .setting = "track_sizes",
     TOGGLE(cache.track_sizes),
     .help = "Keep the histogram that stats sizes shows."},
    {EXTENDED("watcher_logbuf_size", "SIZE"), .setting = "watcher_logbuf_size",
     SIZE(watcher_buffer_size, KIB, KIB, GIB),
     .help = "How far a watcher may fall behind before it loses lines."},

    {.heading = "General"},
    {FLAG('o', "extended", "OPTIONS"), .type = &option_extended,
     .help = "Any of the options that are shown after -o, separated by commas."},
    {LONG_FLAG("config", "FILE"), .type = &option_config,
     .help = "Read options from FILE, in the format of Debian's /etc/memcached.conf."},
    {LONG_FLAG("check", NULL),
     SWITCH(check),
     .help = "Go through start-up and exit, without serving or changing any file."},
    {EXTENDED("modern", NULL), .type = &option_modern, .negatable = true,
     .help = "The defaults are already modern. no_modern stands for no_lru_maintainer, "
             "no_lru_crawler, no_slab_reassign, no_slab_automove and no_maxconns_fast."},
    {FLAG('h', "help", NULL), SWITCH(show_help), .help = "Print a summary of the options."},
    {FLAG('V', "version", NULL), SWITCH(show_version), .help = "Print the version."},
    {FLAG('i', "license", NULL), SWITCH(show_license), .help = "Print the licence."},

    {.heading = OPTIONS_WITHOUT_EFFECT},
    {FLAG('L', "enable-largepages", NULL),
     SWITCH(inert.large_pages),
     .help = "Huge pages are used wherever the kernel allows."},
    {EXTENDED("hash_algorithm", "NAME"), .setting = "hash_algorithm",
     CHOICE(inert.hash_algorithm, "jenkins|murmur3|xxh3"),
     .help = "Keys are always hashed with XXH3 and a random seed."},
    {EXTENDED("tail_repair_time", "SECONDS"), .setting = "tail_repair_time",
     INTEGER(inert.tail_repair_time, 10, INT32_MAX), .or_zero = true,
     .help = "An item that is in use is never freed by force."},
    {EXTENDED("slab_sizes", "SIZES"), .type = &option_slab_sizes, RANGE(48, MIB),
     .help = "Chunk sizes follow -f and -n."},
    {EXTENDED("slab_chunk_max", "SIZE"), .setting = "slab_chunk_max",
     SIZE(inert.slab_chunk_max, 1, 1, MIB),
     .help = "Values above about 4 KiB are always stored in pieces. Up to 1024 means kilobytes."},
    {EXTENDED("chunked_items", NULL),
     TOGGLE(inert.chunked_items),
     .help = "Values above about 4 KiB are always stored in pieces."},
    {EXTENDED("slab_automove_ratio", "RATIO"), .setting = "slab_automove_ratio",
     REAL(inert.automove_ratio, 0, 1),
     .help = "Pages move when a store needs them, not on a schedule."},
    {EXTENDED("slab_automove_window", "SECONDS"), .setting = "slab_automove_window",
     INTEGER(inert.automove_window, 3, INT32_MAX),
     .help = "Pages move when a store needs them, not on a schedule."},
    {EXTENDED("slab_automove_freeratio", "RATIO"),
     REAL(inert.automove_free_ratio, 0, 1),
     .help = "The flash tier decides how much memory to keep free."},
    {EXTENDED("ext_wbuf_size", "SIZE"), .setting = "ext_wbuf_size",
     SIZE(inert.flash.buffer_size, MIB, MIB, GIB),
     .help = "Flash's write buffers are sized from -m, and a value may span several."},
    {EXTENDED("ext_io_depth", "COUNT"),
     INTEGER(inert.flash.io_depth, 0, UINT32_MAX),
     .help = "Reads from flash always run concurrently."},
    {EXTENDED("ext_low_ttl", "SECONDS"), .setting = "ext_low_ttl",
     INTEGER(inert.flash.low_ttl, 0, UINT32_MAX),
     .help = "Values on flash are not grouped by their TTL."},
    {EXTENDED("ext_compact_under", "PAGES"), .setting = "ext_compact_under",
     INTEGER(inert.flash.compact_under, 0, UINT32_MAX),
     .help = "A flash segment is compacted only when none is free."},
    {EXTENDED("ext_drop_under", "PAGES"), .setting = "ext_drop_under",
     INTEGER(inert.flash.drop_under, 0, UINT32_MAX),
     .help = "A flash segment is dropped only when none is free."},
    {EXTENDED("ext_max_frag", "RATIO"),
     REAL(inert.flash.max_frag, 0, 1), .or_zero = true,
     .help = "A flash segment is compacted if at least half of it is dead."},
    {EXTENDED("ext_drop_unread", NULL), .setting = "ext_drop_unread",
     TOGGLE(inert.flash.drop_unread),
     .help = "When a flash segment is dropped, the values that have been read are always kept."},
    {EXTENDED("ext_max_sleep", "MICROSECONDS"), .setting = "ext_max_sleep",
     INTEGER(inert.flash.max_sleep, 0, UINT32_MAX),
     .help = "The thread that writes to flash is woken whenever stores need it."},
    {EXTENDED("worker_logbuf_size", "SIZE"), .setting = "worker_logbuf_size",
     SIZE(inert.worker_buffer_size, KIB, KIB, GIB),
     .help = "Workers write straight to the watchers' buffer."},
    {EXTENDED("resp_obj_mem_limit", "SIZE"),
     SIZE(inert.response_memory_limit, MIB, 0, CACHE_MEMORY_MAX),
     .help = "read_buf_mem_limit covers replies too."},
    {EXTENDED("inline_ascii_resp", NULL),
     TOGGLE(inert.inline_ascii_response),
     .help = "Items never store their reply's header."},
};
/* clang-format on */

const size_t option_count = ARRAY_LENGTH(option_table);

const struct option_spec *option_named(struct slice name)
{
    FOR_EACH_OPTION(option) {
        if (!option->heading && !option_is_flag(option) && word_is(name, option->name))
            return option;
    }
    return NULL;
}
