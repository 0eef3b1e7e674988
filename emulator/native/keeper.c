/* The parent of a program that runs against the bench, and of every orphan that the program leaves.
 *
 *   keeper LINK FOLDER own-session|our-group PRELOAD PATH ARGUMENT...
 *
 * So the program's whole process tree hangs from this process, where the bench can see it. When the bench hangs up or
 * dies, the keeper kills that tree and removes the run's FOLDER.
 *
 * LINK is the descriptor of a socket of packets, each one int. From the bench come signals to send to the program.
 * To the bench go the program's process ID, or minus the errno of a failed start; and then its wait status.
 *
 * The exit status is that of an orphan that failed by itself, as a shell gives it; or 0.
 */
#define _GNU_SOURCE

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum argument { LINK = 1, FOLDER, SESSION, PRELOAD, PATH, FIRST_WORD };
enum {
    NO_PROGRAM = 0,
    OPEN_FOLDERS = 16, /* that nftw may hold at once */
    STAT_ROOM = 256,   /* enough of /proc/N/stat to reach the parent's ID */
    BY_SIGNAL = 128,
};

static int link_fd;
static pid_t bench;
static pid_t program = NO_PROGRAM; /* until it is reaped, so that its ID cannot be another's */
static int orphans_failure;

static void tell(int value)
{
    send(link_fd, &value, sizeof value, MSG_NOSIGNAL);
}

/* Starting. */

/* Returns only if it fails. */
static void become_program(char **arguments)
{
    if (strcmp(arguments[SESSION], "own-session") == 0)
        setsid();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setenv("LD_PRELOAD", arguments[PRELOAD], true);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execv(arguments[PATH], arguments + FIRST_WORD);
}

/* Gives 0, or an errno. */
static int start(char **arguments)
{
    int failure[2];
    int error = 0;
    if (pipe2(failure, O_CLOEXEC) != 0)
        return errno;
    pid_t child = fork();
    if (child < 0)
        return errno;
    if (child == 0) {
        become_program(arguments);
        error = errno;
        _exit(write(failure[1], &error, sizeof error) < 0);
    }
    close(failure[1]);
    if (read(failure[0], &error, sizeof error) == 0)
        program = child;
    close(failure[0]);
    return error;
}

/* The program alone holds its streams, and a SIGKILL to the bench's process group spares the one who clears up. */
static void stand_aside(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (stream != link_fd)
            close(stream);
    setpgid(0, 0);
}

/* Keeping. */

/* These are how one process ends another on purpose. */
static bool was_dismissed(int status)
{
    int number = status - BY_SIGNAL;
    return number == SIGTERM || number == SIGKILL || number == SIGINT || number == SIGHUP || number == SIGPIPE;
}

/* A crash counts for more than a status. */
static void judge_orphan(int wait_status)
{
    int status = WIFSIGNALED(wait_status) ? BY_SIGNAL + WTERMSIG(wait_status) : WEXITSTATUS(wait_status);
    bool crashed = status > BY_SIGNAL && status < BY_SIGNAL + NSIG;
    if (!was_dismissed(status) && (crashed || !orphans_failure))
        orphans_failure = status;
}

static void reap(void)
{
    int status;
    for (pid_t child; (child = waitpid(-1, &status, WNOHANG | __WALL)) > 0;) {
        if (child == program) {
            program = NO_PROGRAM;
            tell(status);
        } else {
            judge_orphan(status);
        }
    }
}

/* False when the bench has died. What the program sends to its parent is meant for the bench. */
static bool hear_signal(int signals)
{
    struct signalfd_siginfo info;
    if (read(signals, &info, sizeof info) != sizeof info || getppid() != bench)
        return false;
    if (info.ssi_signo == SIGCHLD)
        reap();
    else if (info.ssi_code == SI_USER)
        kill(bench, info.ssi_signo);
    return true;
}

/* False when the bench has hung up. */
static bool hear_bench(void)
{
    int number;
    if (recv(link_fd, &number, sizeof number, 0) != sizeof number)
        return false;
    if (program != NO_PROGRAM)
        kill(program, number);
    return true;
}

static void keep(int signals)
{
    struct pollfd sources[] = {{.fd = signals, .events = POLLIN}, {.fd = link_fd, .events = POLLIN}};
    bool going = true;
    while (going) {
        if (poll(sources, sizeof sources / sizeof *sources, -1) > 0)
            going = sources[0].revents ? hear_signal(signals) : hear_bench();
    }
}

/* Clearing up. */

static bool is_our_child(pid_t process)
{
    char path[sizeof "/proc/2147483647/stat"];
    char stat[STAT_ROOM] = "";
    snprintf(path, sizeof path, "/proc/%d/stat", process);
    int fd = open(path, O_RDONLY);
    if (fd < 0)
        return false;
    ssize_t length = read(fd, stat, sizeof stat - 1);
    close(fd);
    const char *after_name = length > 0 ? strrchr(stat, ')') : NULL;
    pid_t parent;
    return after_name && sscanf(after_name, ") %*c %d", &parent) == 1 && parent == getpid();
}

/* Gives how many. Only a child's ID is safe to use, since nobody else can reap it. */
static int kill_children(void)
{
    int killed = 0;
    DIR *processes = opendir("/proc");
    if (!processes)
        return 0;
    for (struct dirent *entry; (entry = readdir(processes));) {
        pid_t process = atoi(entry->d_name);
        if (process > 0 && is_our_child(process) && kill(process, SIGKILL) == 0)
            killed++;
    }
    closedir(processes);
    return killed;
}

static bool has_children(void)
{
    siginfo_t info;
    return waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT | __WALL) == 0;
}

/* A generation at a time: the children of those that die become ours. */
static void kill_tree(void)
{
    for (int killed; has_children() && (killed = kill_children()) > 0;) {
        while (killed--)
            waitpid(-1, NULL, __WALL);
    }
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    remove(path);
    return 0;
}

int main(int count, char **arguments)
{
    if (count <= FIRST_WORD)
        return EXIT_FAILURE;
    link_fd = atoi(arguments[LINK]);
    fcntl(link_fd, F_SETFD, FD_CLOEXEC);
    bench = getppid();

    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, the program's status would be lost */
    int signals = signalfd(-1, &all, SFD_CLOEXEC);
    /* A fork of the bench may hold the link open, so the bench's death is told by a signal too. */
    bool ready = signals >= 0 && prctl(PR_SET_CHILD_SUBREAPER, 1) == 0 && prctl(PR_SET_PDEATHSIG, SIGCHLD) == 0;
    int error = ready ? start(arguments) : errno;
    stand_aside();
    tell(error ? -error : program);
    if (!error)
        keep(signals);

    reap();
    kill_tree();
    nftw(arguments[FOLDER], remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
    return orphans_failure;
}
