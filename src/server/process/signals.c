/* Blocking signals, and waiting for them. */
#include "server/process/signals.h"

#include <signal.h>
#include <unistd.h>

static sigset_t handled_signals(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGUSR1);
    sigaddset(&set, SIGHUP);
    return set;
}

void signals_hold(void)
{
    sigset_t set = handled_signals();
    pthread_sigmask(SIG_BLOCK, &set, NULL);
    /* A closed socket or a file at its size limit is then an error of the write. */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
}

enum signal_request signals_wait(void)
{
    sigset_t set = handled_signals();
    int number = 0;
    sigwait(&set, &number);
    return number == SIGHUP ? SIGNAL_RELOAD : SIGNAL_STOP;
}

void signals_request_stop(void)
{
    kill(getpid(), SIGTERM);
}
