/* Signals have no handlers: every thread blocks them, and the main thread waits for them. */
#pragma once

enum signal_request {
    SIGNAL_STOP,   /* SIGINT, SIGTERM or SIGUSR1 */
    SIGNAL_RELOAD, /* SIGHUP */
};

/* Call before starting any thread. */
void signals_hold(void);
enum signal_request signals_wait(void);
/* From any thread: makes signals_wait() return SIGNAL_STOP. */
void signals_request_stop(void);
