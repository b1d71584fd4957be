/* The names that Prometheus's memcached exporter gives to stats, so that its dashboards work. */
#pragma once

/* Aliases of one metric are neighbours, and differ in their labels. */
struct alias {
    const char *stat;
    const char *metric; /* after "memcached_" */
    const char *labels;
    const char *help; /* for the first of several; otherwise the stat's own is used */
};

/* Each ends with a row of NULLs. */
extern const struct alias server_aliases[];
extern const struct alias setting_aliases[]; /* of settings that are numbers, or yes or no */
extern const struct alias class_aliases[];
