#include "drivers/transport/eal.h"

#include <errno.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <rte_pci.h>

#include "lib/base/log.h"

#define MIB ((size_t)1 << 20)
#define BASE_HEAP (16 * MIB)
#define PORT_HEAP (48 * MIB) /* a port's mbufs and descriptors */
#define MAX_ARGUMENTS 128

/* Static, because the EAL keeps pointers into its arguments. */
static struct {
    int argc;
    char *argv[MAX_ARGUMENTS + 1];
    char text[16384];
    size_t text_len;
    bool overflowed;
} command;

static bool started;
static bool user_wants_log;
static char complaints[320]; /* the errors that DPDK logged while starting */

static __attribute__((format(printf, 1, 2))) void add(const char *format, ...)
{
    char *text = command.text + command.text_len;
    size_t room = sizeof command.text - command.text_len;
    va_list args;
    va_start(args, format);
    size_t len = (size_t)vsnprintf(text, room, format, args);
    va_end(args);
    if (len >= room || command.argc == MAX_ARGUMENTS) {
        command.overflowed = true;
        return;
    }
    command.argv[command.argc++] = text;
    command.text_len += len + 1;
}

/* Matching prefixes covers "-l0-1" and "--lcores=0-1" as well. */
static bool any_prefix(const struct eal_options *options, const char *const *prefixes)
{
    for (; *prefixes; prefixes++)
        for (int i = 0; i < options->argc; i++)
            if (strncmp(options->argv[i], *prefixes, strlen(*prefixes)) == 0)
                return true;
    return false;
}

#define user_gave(options, ...) any_prefix(options, (const char *const[]){__VA_ARGS__, NULL})

static void add_lcores(const struct eal_options *options)
{
    cpu_set_t allowed;
    if (user_gave(options, "-l", "-c", "--lcores") ||
        sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;

    char cpus[CPU_SETSIZE * sizeof ",1023"];
    size_t len = 0;
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed))
            len += (size_t)snprintf(cpus + len, sizeof cpus - len, ",%d", cpu);
    add("--lcores=(0-%zu)@(%s)", max_size(options->lcores, 1) - 1, cpus + 1);
}

/* Touches the pages, because a cgroup can refuse what the kernel's free count promises. */
static bool can_take_hugepages(size_t bytes)
{
    void *pages =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB, -1, 0);
    if (pages == MAP_FAILED)
        return false;
    bool usable = madvise(pages, bytes, MADV_POPULATE_WRITE) == 0 || errno == EINVAL;
    /* The length must be whole pages, and the default size may be 1 GiB. */
    if (munmap(pages, bytes) != 0)
        munmap(pages, align_up(bytes, 1024 * MIB));
    return usable;
}

static void add_memory(const struct eal_options *options)
{
    bool port = options->transport->kind == TRANSPORT_DPDK;
    size_t heap = align_up(BASE_HEAP + (port ? PORT_HEAP : 0) + options->heap_bytes, 2 * MIB);
    bool needs_files = user_gave(options, "--huge-dir", "--huge-unlink", "--legacy-mem");
    bool huge = !user_gave(options, "--no-huge") &&
                (needs_files || user_gave(options, "--in-memory", "--socket-mem") ||
                 (port && options->use_hugepages && can_take_hugepages(heap)));

    if (!huge)
        add("--no-huge");
    /* Both keep the process to itself; the EAL refuses --in-memory with --no-huge. */
    if (!user_gave(options, "--proc-type"))
        add(huge && !needs_files ? "--in-memory" : "--no-shconf");
    if (!user_gave(options, "-m", "--socket-mem"))
        add("-m%zu", heap / MIB);
}

/* `device` is "NAME" or "NAME,ARGUMENTS". */
static bool user_named_device(const struct eal_options *options, const char *device)
{
    size_t name_len = strcspn(device, ",");
    for (int i = 0; i < options->argc; i++) {
        const char *argument = options->argv[i];
        const char *found = memmem(argument, strlen(argument), device, name_len);
        if (found && (found[name_len] == '\0' || found[name_len] == ','))
            return true;
    }
    return false;
}

static void add_device(const struct eal_options *options)
{
    const struct transport_config *transport = options->transport;
    const char *device = transport->kind == TRANSPORT_DPDK ? transport->dpdk.device : "";
    char name[sizeof transport->dpdk.device];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(device, ","), device);
    struct rte_pci_addr address;
    bool pci = rte_pci_addr_parse(name, &address) == 0;

    if (*device && !user_named_device(options, device))
        add(pci ? "--allow=%s" : "--vdev=%s", device);
    if (pci || user_gave(options, "-a", "--allow", "-b", "--block"))
        return;
    add("--no-pci");
    /* Physical addresses need root, and no virtual device uses them. */
    if (!user_gave(options, "--iova-mode"))
        add("--iova-mode=va");
}

/* The tap driver reports that it cannot tell secondary processes of its start. There are none. */
static bool is_harmless(const char *text, size_t size)
{
    static const char about_secondaries[] = "Failed to send start req to secondary";
    return memmem(text, size, about_secondaries, sizeof about_secondaries - 1) != NULL;
}

static ssize_t forward_log(void *cookie, const char *text, size_t size)
{
    (void)cookie;
    int len = (int)(size > 0 && text[size - 1] == '\n' ? size - 1 : size);
    bool is_error = rte_log_cur_msg_loglevel() <= (int)RTE_LOG_ERR && !is_harmless(text, size);
    if (is_error && !started) {
        size_t used = strlen(complaints);
        snprintf(complaints + used, sizeof complaints - used, "%s%.*s", used ? "; " : "", len,
                 text);
    }
    enum log_level level = user_wants_log ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG;
    log_at(is_error && started ? LOG_LEVEL_WARN : level, "dpdk: %.*s", len, text);
    return (ssize_t)size;
}

/* The EAL prints its usage text to standard output, which belongs to --json. */
static int init_off_stdout(void)
{
    fflush(stdout);
    int saved = dup(STDOUT_FILENO);
    if (saved >= 0)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    optind = 1;
    int parsed = rte_eal_init(command.argc, command.argv);
    fflush(stdout);
    if (saved >= 0) {
        dup2(saved, STDOUT_FILENO);
        close(saved);
    }
    return parsed;
}

bool eal_start(const struct eal_options *options, struct error *error)
{
    add("%s", program_invocation_short_name);
    add_lcores(options);
    add_memory(options);
    add_device(options);
    if (!user_gave(options, "--telemetry"))
        add("--no-telemetry");
    for (int i = 0; i < options->argc; i++)
        add("%s", options->argv[i]);
    if (command.overflowed)
        return error_set(error, "the EAL arguments are too many or too long");

    user_wants_log = user_gave(options, "--log-level");
    rte_openlog_stream(fopencookie(NULL, "w", (cookie_io_functions_t){.write = forward_log}));
    int parsed = init_off_stdout();
    if (parsed < 0)
        return error_set(error, "DPDK did not start (%s); check the device and the EAL arguments",
                         *complaints ? complaints : rte_strerror(rte_errno));
    started = true;
    if (parsed + 1 < command.argc)
        return error_set(error, "\"%s\" is not an EAL argument", command.argv[parsed + 1]);
    return true;
}

const char *eal_complaints(void)
{
    return *complaints ? complaints : "DPDK gave no reason";
}
