/* Makes some calls fail for the files whose path holds a word, as NFS, quotas and Windows do.
   Load it with LD_PRELOAD, and set FAIL_CLOSE, FAIL_RENAME or FAIL_FLOCK to the word. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int matches(const char *variable, const char *path) {
    const char *word = getenv(variable);
    return word && strstr(path, word);
}

static int is_open_on(const char *variable, int file) {
    char link[64], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && matches(variable, path);
}

static int fail(int cause) {
    errno = cause;
    return -1;
}

int close(int file) {
    int fails = is_open_on("FAIL_CLOSE", file) && (fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY;
    int status = ((int (*)(int))dlsym(RTLD_NEXT, "close"))(file);
    return fails ? fail(EDQUOT) : status;
}

int rename(const char *from, const char *to) {
    if (matches("FAIL_RENAME", to)) return fail(EACCES);
    return ((int (*)(const char *, const char *))dlsym(RTLD_NEXT, "rename"))(from, to);
}

int unlink(const char *path) {
    if (matches("FAIL_RENAME", path) && !strstr(path, "partial")) return fail(EACCES);
    return ((int (*)(const char *))dlsym(RTLD_NEXT, "unlink"))(path);
}

int flock(int file, int operation) {
    if (is_open_on("FAIL_FLOCK", file)) return fail(ENOLCK);
    return ((int (*)(int, int))dlsym(RTLD_NEXT, "flock"))(file, operation);
}
