/*
 * Preloaded into user-mode Linux. Version 6.1 saves a process's vector registers in a buffer whose
 * size was fixed when it was built. On a CPU with more state than that (AMX), the host refuses to
 * restore so short a buffer, and the guest panics. This completes the buffer with the process's
 * present state, which loses nothing as long as no guest process uses the further registers.
 */
#include <dlfcn.h>
#include <elf.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/uio.h>

typedef long ptrace_function(enum __ptrace_request request, ...);

static ptrace_function *real_ptrace;

__attribute__((constructor)) static void find_real_ptrace(void)
{
    real_ptrace = (ptrace_function *)dlsym(RTLD_NEXT, "ptrace");
}

long ptrace(enum __ptrace_request request, ...)
{
    va_list args;
    va_start(args, request);
    pid_t pid = va_arg(args, pid_t);
    void *address = va_arg(args, void *);
    void *data = va_arg(args, void *);
    va_end(args);
    if (request != PTRACE_SETREGSET || (uintptr_t)address != NT_X86_XSTATE)
        return real_ptrace(request, pid, address, data);

    /* Not on the stack, which is a small kernel one. The guest has one CPU. */
    static uint8_t state[1 << 16];
    const struct iovec *given = data;
    struct iovec whole = {state, sizeof state};
    if (real_ptrace(PTRACE_GETREGSET, pid, address, &whole) != 0 || given->iov_len >= whole.iov_len)
        return real_ptrace(request, pid, address, data);
    memcpy(state, given->iov_base, given->iov_len);
    return real_ptrace(request, pid, address, &whole);
}
