/* The files of sysfs that the bench serves. Unlike its devices, they have a position, and a call on one may sleep. */
#include "preload.h"

#include <stdio.h>
#include <sys/sendfile.h>

static bool is_sysfs(int fd, struct handle *handle)
{
    return handle_of(fd, handle) && handle->rdev < 0;
}

/* The driver's sleeps are the calling thread's, so that the program's other threads go on meanwhile. */
ssize_t use_sysfs(const char *name, const struct handle *handle, const void *buffer, size_t length)
{
    for (;;) {
        int64_t result = call(name, "nnn", handle->id, ADDRESS(buffer), NUMBER(length));
        if (result != -EINPROGRESS)
            return libc_result(result);
        int64_t pause_ns = call("pause", "n", handle->id);
        if (pause_ns < 0)
            return libc_result(pause_ns);
        struct timespec pause = timespec_of(pause_ns);
        clock_nanosleep(CLOCK_MONOTONIC, 0, &pause, NULL);
    }
}

static int64_t seek(const struct handle *handle, int64_t offset, int whence)
{
    return libc_result(call("seek", "nnn", handle->id, offset, NUMBER(whence)));
}

static ssize_t use_at(const char *name, const struct handle *handle, const void *buffer, size_t length, int64_t offset)
{
    int64_t before = seek(handle, 0, SEEK_CUR);
    if (before < 0 || seek(handle, offset, SEEK_SET) < 0)
        return -1;
    ssize_t result = use_sysfs(name, handle, buffer, length);
    int error = errno;
    seek(handle, before, SEEK_SET);
    errno = error;
    return result;
}

#define POSITIONS(bits) \
    off##bits##_t lseek##bits(int fd, off##bits##_t offset, int whence) \
    { \
        struct handle handle; \
        return is_sysfs(fd, &handle) ? seek(&handle, offset, whence) : REAL(lseek##bits)(fd, offset, whence); \
    } \
    ssize_t pread##bits(int fd, void *buffer, size_t length, off##bits##_t offset) \
    { \
        struct handle handle; \
        if (is_sysfs(fd, &handle)) \
            return use_at("read", &handle, buffer, length, offset); \
        return REAL(pread##bits)(fd, buffer, length, offset); \
    } \
    ssize_t __pread##bits##_chk(int fd, void *buffer, size_t length, off##bits##_t offset, size_t room) \
    { \
        if (length > room) \
            return REAL(__pread##bits##_chk)(fd, buffer, length, offset, room); \
        return pread##bits(fd, buffer, length, offset); \
    } \
    ssize_t pwrite##bits(int fd, const void *data, size_t length, off##bits##_t offset) \
    { \
        struct handle handle; \
        if (is_sysfs(fd, &handle)) \
            return use_at("write", &handle, data, length, offset); \
        return REAL(pwrite##bits)(fd, data, length, offset); \
    }
POSITIONS()
POSITIONS(64)

/* The kernel would copy from our socket, and find it empty. After EINVAL, programs read and write instead. */
#define COPY(name, ...) \
    { \
        struct handle handle; \
        return is_sysfs(from, &handle) || is_sysfs(to, &handle) ? libc_result(-EINVAL) : REAL(name)(__VA_ARGS__); \
    }
ssize_t sendfile(int to, int from, off_t *at, size_t length) COPY(sendfile, to, from, at, length)
ssize_t sendfile64(int to, int from, off64_t *at, size_t length) COPY(sendfile64, to, from, at, length)
ssize_t splice(int from, off64_t *from_at, int to, off64_t *to_at, size_t length, unsigned flags)
    COPY(splice, from, from_at, to, to_at, length, flags)

#define SYNC(name) \
    int name(int fd) \
    { \
        struct handle handle; \
        return is_sysfs(fd, &handle) ? 0 : REAL(name)(fd); \
    }
SYNC(fsync)
SYNC(fdatasync)

/* libc would use a redirected standard stream without passing a hook. */
__attribute__((constructor)) static void adopt_standard_streams(void)
{
    struct handle handle;
    FILE *stream;
    if (is_sysfs(STDIN_FILENO, &handle) && (stream = fdopen(STDIN_FILENO, "r")))
        stdin = stream;
    if (is_sysfs(STDOUT_FILENO, &handle) && (stream = fdopen(STDOUT_FILENO, "w")))
        stdout = stream;
}
