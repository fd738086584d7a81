/* A stand-in for libcuda. "Device" memory is the host's, and a launch runs the kernel's PTX, translated to C by ptx.py,
 * one thread after another. Like a card, it wants a current context in each host thread, hands out memory that is not
 * zeroed, and faults on an access that is misaligned or outside what was allocated.
 *
 * STANDIN_CARDS    how many (1)               STANDIN_BUSY     a bit for each card that is held by another process
 * STANDIN_VERSION  of the driver (12090)      STANDIN_INIT     what cuInit returns
 * STANDIN_ARCH     the architecture (90)      STANDIN_MEMORY   free megabytes (1000)
 * STANDIN_BLOCKS   that a multiprocessor holds (3)     STANDIN_LAUNCH   what a launch returns
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <elf.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { OK = 0, INVALID = 1, NO_MEMORY = 2, BUSY = 46, NO_DEVICE = 100, BAD_IMAGE = 200, NO_CONTEXT = 201,
       NOT_FOUND = 500, BAD_ADDRESS = 700, MOST = 256 };
typedef struct { uint64_t first, size; } Range;
typedef int (*Entry)(void **arguments, unsigned block, unsigned size, unsigned thread, Range *memory, int count);

static Range memory[MOST];
static int allocations;
static __thread void *context;
double standin_card_seconds; /* in launches and in clearing memory, which a card does by itself */
unsigned standin_widest_grid, standin_launches;

static long setting(const char *name, long usual) { return getenv(name) ? atol(getenv(name)) : usual; }

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int within(uint64_t address, size_t size) {
    for (int k = 0; k < allocations; k++)
        if (address >= memory[k].first && address + size <= memory[k].first + memory[k].size) return OK;
    return INVALID;
}

int cuInit(unsigned flags) { return setting("STANDIN_CARDS", 1) ? setting("STANDIN_INIT", OK) : NO_DEVICE; }
int cuDriverGetVersion(int *version) { *version = setting("STANDIN_VERSION", 12090); return OK; }
int cuDeviceGetCount(int *count) { *count = setting("STANDIN_CARDS", 1); return OK; }
int cuDeviceGet(int *device, int ordinal) { *device = ordinal; return OK; }
int cuDevicePrimaryCtxRelease(int device) { return OK; }
int cuCtxSetCurrent(void *chosen) { context = chosen; return OK; }
int cuCtxSynchronize(void) { return context ? OK : NO_CONTEXT; }
int cuModuleUnload(void *module) { return OK; }

int cuDevicePrimaryCtxRetain(void **made, int device) {
    *made = (void *)(intptr_t)(device + 1);
    return setting("STANDIN_BUSY", 0) >> device & 1 ? BUSY : OK;
}

int cuDeviceGetAttribute(int *value, int attribute, int device) {
    long architecture = setting("STANDIN_ARCH", 90);
    *value = attribute == 16 ? 2 : attribute == 75 ? architecture / 10 : architecture % 10;
    return attribute == 16 || attribute == 75 || attribute == 76 ? OK : INVALID;
}

int cuOccupancyMaxActiveBlocksPerMultiprocessor(int *blocks, void *kernel, int size, size_t shared) {
    *blocks = setting("STANDIN_BLOCKS", 3);
    return context ? OK : NO_CONTEXT;
}

int cuMemAlloc(uint64_t *address, size_t size) {
    size_t used = size;
    for (int k = 0; k < allocations; k++) used += memory[k].size;
    if (!context) return NO_CONTEXT;
    if (!size) return INVALID;
    if (used > setting("STANDIN_MEMORY", 1000) * 1000000 || allocations == MOST) return NO_MEMORY;
    *address = (uint64_t)memset(aligned_alloc(256, size + 255 & -256), 0xAB, size);
    memory[allocations++] = (Range){*address, size};
    return OK;
}

int cuMemFree(uint64_t address) {
    for (int k = 0; k < allocations; k++)
        if (memory[k].first == address) { free((void *)address); memory[k] = memory[--allocations]; return OK; }
    return INVALID;
}

static int refuses(uint64_t address, size_t size) { return context ? within(address, size) : NO_CONTEXT; }

int cuMemsetD8(uint64_t to, unsigned char byte, size_t size) {
    double began = now();
    int code = refuses(to, size) ?: !memset((void *)to, byte, size);
    standin_card_seconds += now() - began;
    return code;
}

int cuMemcpyHtoD(uint64_t to, void *from, size_t size) { return refuses(to, size) ?: !memcpy((void *)to, from, size); }
int cuMemcpyDtoH(void *to, uint64_t from, size_t size) { return refuses(from, size) ?: !memcpy(to, (void *)from, size); }

static int translate(void **module, const char *ptx, size_t size) {
    char source[1024], library[1100], command[4096];
    snprintf(source, sizeof source, "%s/ptx-XXXXXX", getenv("STANDIN_FOLDER"));
    int file = mkstemp(source);
    if (write(file, ptx, size) < 0 || close(file)) return BAD_IMAGE;
    snprintf(library, sizeof library, "%s.so", source);
    snprintf(command, sizeof command, "%s '%s' '%s'", getenv("STANDIN_TRANSLATE"), source, library);
    *module = system(command) ? NULL : dlopen(library, RTLD_NOW);
    return *module ? OK : BAD_IMAGE;
}

/* It takes PTX for its own architecture or an older one, or a cubin. One that was assembled with line information
 * carries its PTX in a section of its own. */
int cuModuleLoadData(void **module, const char *image) {
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)image;
    if (!context) return NO_CONTEXT;
    if (memcmp(image, ELFMAG, SELFMAG)) {
        const char *target = strstr(image, ".target sm_");
        if (!target || atol(target + 11) > setting("STANDIN_ARCH", 90)) return BAD_IMAGE;
        return translate(module, image, strlen(image));
    }
    if (header->e_machine != 190) return BAD_IMAGE;
    const Elf64_Shdr *sections = (const Elf64_Shdr *)(image + header->e_shoff);
    for (int k = 0; k < header->e_shnum; k++)
        if (!strncmp(image + sections[header->e_shstrndx].sh_offset + sections[k].sh_name, ".nv_debug_ptx_txt", 17))
            return translate(module, image + sections[k].sh_offset, sections[k].sh_size);
    return BAD_IMAGE;
}

int cuModuleGetFunction(void **kernel, void *module, const char *name) {
    return (*kernel = dlsym(module, name)) ? OK : NOT_FOUND;
}

int cuLaunchKernel(Entry kernel, unsigned blocks, unsigned gy, unsigned gz, unsigned size, unsigned by, unsigned bz,
                   unsigned shared, void *stream, void **arguments, void **extra) {
    double began = now();
    if (!context) return NO_CONTEXT;
    if (!blocks || !size || size > 1024 || gy * gz * by * bz != 1) return INVALID;
    standin_launches++;
    if (getenv("STANDIN_LAUNCH")) return setting("STANDIN_LAUNCH", OK);
    if (blocks > standin_widest_grid) standin_widest_grid = blocks;
    for (unsigned block = blocks; block--;) /* backwards, since a card promises no order */
        for (unsigned thread = 0; thread < size; thread++)
            if (kernel(arguments, block, size, thread, memory, allocations)) return BAD_ADDRESS;
    standin_card_seconds += now() - began;
    return OK;
}

int cuGetProcAddress_v2(const char *name, void **function, int version, uint64_t flags, int *status) {
    *function = dlsym(dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD), name);
    if (status) *status = !*function;
    return OK;
}
