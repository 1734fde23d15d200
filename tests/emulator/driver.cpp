// The part of the CUDA driver API that ParamZX reaches through PyCUDA.
//
// It is as unforgiving as the API allows. A stream does nothing until somebody waits for it, fresh
// memory holds rubbish and ends at a guard page, and every call needs a current context.
//
// The environment may set EMULATED_MEMORY in bytes, EMULATED_CAPABILITY such as 80, and
// EMULATED_DRIVER such as 13000.

#include <sys/mman.h>
#include <unistd.h>

#include <deque>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "block.hpp"
#include "chain.cu"
#include "join.cu"
#include "table.cu"
#include "tree.cu"

struct CUstream_st {
    std::deque<std::function<CUresult()>> pending;
    size_t finished = 0;
};

struct CUevent_st {
    CUstream stream = nullptr;
    size_t position = 0;
};

struct CUfunc_st {
    size_t num_arguments;
    std::function<void(const u64*)> call;
};

// With this set the device takes no time, by doing nothing. That leaves the host's part of a job.
extern "C" bool is_instant;
bool is_instant;

namespace {

size_t setting(const char* name, size_t otherwise) {
    const char* value = getenv(name);
    return value ? atoll(value) : otherwise;
}

const size_t MEMORY = setting("EMULATED_MEMORY", 256 << 20);
// Of each allocation. CUDA gives 256, but then an overrun could hide in the gap.
constexpr size_t ALIGNMENT = 16;
// The guard pages after each allocation.
constexpr size_t FENCE = 1 << 20;

template <class... Arguments, size_t... at>
void call(void (*kernel)(Arguments...), const u64* words, std::index_sequence<at...>) {
    kernel(__builtin_bit_cast(Arguments, words[at])...);
}

// This compiles only if every argument is 64 bits wide, as the host assumes.
template <class... Arguments>
CUfunc_st wrap(void (*kernel)(Arguments...)) {
    return {sizeof...(Arguments),
            [=](const u64* words) { call(kernel, words, std::index_sequence_for<Arguments...>()); }};
}

std::map<std::string, CUfunc_st> kernels = {
    {"multiply_subterms", wrap(multiply_subterms)},
    {"add_terms", wrap(add_terms)},
    {"make_digits", wrap(make_digits)},
    {"make_tables", wrap(make_tables)},
    {"multiply_tables", wrap(multiply_tables)},
    {"add_parts", wrap(add_parts)},
    {"transform_tables", wrap(transform_tables)},
    {"run_chain", wrap(run_chain)},
    {"run_fragments", wrap(run_fragments)},
};

std::mutex mutex;
pid_t owner;
thread_local int contexts_pushed;
// A kernel's fault poisons the context for good.
CUresult fault;
std::map<CUdeviceptr, size_t> allocations;
size_t allocated;
std::set<CUstream> streams;

template <class Action>
CUresult in_context(Action action) {
    if (owner != getpid()) return CUDA_ERROR_NOT_INITIALIZED;
    if (contexts_pushed == 0) return CUDA_ERROR_INVALID_CONTEXT;
    const std::lock_guard lock(mutex);
    return fault ? fault : action();
}

template <class T, class Value>
CUresult answer(T* result, Value value) {
    *result = value;
    return CUDA_SUCCESS;
}

CUresult run_until(CUstream stream, size_t position) {
    while (!fault && stream && stream->finished < position && !stream->pending.empty()) {
        fault = stream->pending.front()();
        stream->pending.pop_front();
        stream->finished++;
    }
    return fault;
}

CUresult enqueue(CUstream stream, std::function<CUresult()> work) {
    return in_context([&] {
        if (!streams.count(stream)) return CUDA_ERROR_INVALID_HANDLE;
        if (!is_instant) stream->pending.push_back(work);
        return CUDA_SUCCESS;
    });
}

// Queues `access`, which fails unless the bytes lie in one allocation when its turn comes.
CUresult enqueue(CUstream stream, CUdeviceptr start, size_t size, std::function<void()> access) {
    return enqueue(stream, [=] {
        auto found = allocations.upper_bound(start);
        if (found == allocations.begin()) return CUDA_ERROR_ILLEGAL_ADDRESS;
        if (--found; start + size > found->first + found->second) return CUDA_ERROR_ILLEGAL_ADDRESS;
        access();
        return CUDA_SUCCESS;
    });
}

size_t round_up(size_t size, size_t unit) { return (size + unit - 1) / unit * unit; }

}  // namespace

CUresult cuGetErrorString(CUresult error, const char** text) {
    switch (error) {
        case CUDA_ERROR_NO_DEVICE: return answer(text, "no CUDA-capable device is detected");
        case CUDA_ERROR_OUT_OF_MEMORY: return answer(text, "out of memory");
        case CUDA_ERROR_ILLEGAL_ADDRESS: return answer(text, "bad address or integer overflow");
        case CUDA_ERROR_LAUNCH_FAILED: return answer(text, "a block diverged at a barrier or a vote");
        case CUDA_ERROR_NOT_SUPPORTED: return answer(text, "not emulated");
        default: return answer(text, "invalid argument, context or process");
    }
}

// NVRTC asks any driver that it finds for its cache of compiled code.
CUresult cuGetExportTable(const void**, const CUuuid*) { return CUDA_ERROR_NOT_SUPPORTED; }

// The device and its one context.

CUresult cuInit(unsigned) {
    const char* visible = getenv("CUDA_VISIBLE_DEVICES");
    if (visible && *visible != '0') return CUDA_ERROR_NO_DEVICE;
    if (owner == 0) owner = getpid();
    return owner == getpid() ? CUDA_SUCCESS : CUDA_ERROR_NOT_INITIALIZED;
}

CUresult cuDeviceGet(CUdevice* device, int) { return answer(device, 0); }

CUresult cuDeviceGetName(char* name, int size, CUdevice) {
    strncpy(name, "Emulated device", size);
    return CUDA_SUCCESS;
}

CUresult cuDeviceComputeCapability(int* major, int* minor, CUdevice) {
    const int capability = setting("EMULATED_CAPABILITY", 80);
    *major = capability / 10;
    return answer(minor, capability % 10);
}

CUresult cuDriverGetVersion(int* version) {
    return answer(version, setting("EMULATED_DRIVER", 13000));
}

CUresult cuDeviceTotalMem(size_t* size, CUdevice) { return answer(size, MEMORY); }

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice) {
    return answer(context, CUcontext(&owner));
}

CUresult cuDevicePrimaryCtxRelease(CUdevice) { return CUDA_SUCCESS; }

CUresult cuCtxPushCurrent(CUcontext) {
    if (owner != getpid()) return CUDA_ERROR_NOT_INITIALIZED;
    return answer(&contexts_pushed, contexts_pushed + 1);
}

CUresult cuCtxPopCurrent(CUcontext*) {
    if (contexts_pushed == 0) return CUDA_ERROR_INVALID_CONTEXT;
    return answer(&contexts_pushed, contexts_pushed - 1);
}

// Memory.

CUresult cuMemGetInfo(size_t* free, size_t* total) {
    *total = MEMORY;
    return in_context([&] { return answer(free, MEMORY - allocated); });
}

CUresult cuMemAlloc(CUdeviceptr* address, size_t size) {
    return in_context([&] {
        if (size == 0) return CUDA_ERROR_INVALID_VALUE;
        if (size > MEMORY - allocated) return CUDA_ERROR_OUT_OF_MEMORY;
        const size_t usable = round_up(size, getpagesize());
        char* pages = (char*)mmap(0, usable + FENCE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        mprotect(pages, usable, PROT_READ | PROT_WRITE);
        // As a double this is a NaN.
        if (!is_instant) memset(pages, 0xff, usable);
        *address = CUdeviceptr(pages + usable - round_up(size, ALIGNMENT));
        allocations[*address] = size;
        return answer(&allocated, allocated + size);
    });
}

// It does not wait for the streams, so work that still needs the memory will fault.
CUresult cuMemFree(CUdeviceptr address) {
    return in_context([&] {
        const auto freed = allocations.extract(address);
        if (!freed) return CUDA_ERROR_INVALID_VALUE;
        const size_t size = freed.mapped(), usable = round_up(size, getpagesize());
        munmap((char*)address + round_up(size, ALIGNMENT) - usable, usable + FENCE);
        return answer(&allocated, allocated - size);
    });
}

CUresult cuMemHostAlloc(void** address, size_t size, unsigned) {
    return in_context([&] { return answer(address, malloc(size)); });
}

CUresult cuMemFreeHost(void* address) {
    free(address);
    return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, size_t size, CUstream stream) {
    return enqueue(stream, to, size, [=] { memcpy((void*)to, from, size); });
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, size_t size, CUstream stream) {
    return enqueue(stream, from, size, [=] { memcpy(to, (void*)from, size); });
}

CUresult cuMemsetD8Async(CUdeviceptr to, unsigned char byte, size_t size, CUstream stream) {
    return enqueue(stream, to, size, [=] { memset((void*)to, byte, size); });
}

// Streams and events.

CUresult cuStreamCreate(CUstream* stream, unsigned) {
    return in_context([&] { return answer(stream, *streams.insert(new CUstream_st).first); });
}

CUresult cuStreamDestroy(CUstream) { return CUDA_SUCCESS; }

CUresult cuStreamSynchronize(CUstream stream) {
    return in_context([&] { return run_until(stream, SIZE_MAX); });
}

CUresult cuEventCreate(CUevent* event, unsigned) {
    return in_context([&] { return answer(event, new CUevent_st); });
}

CUresult cuEventDestroy(CUevent event) {
    delete event;
    return CUDA_SUCCESS;
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
    return in_context([&] {
        return answer(event, CUevent_st{stream, stream->finished + stream->pending.size()});
    });
}

CUresult cuEventSynchronize(CUevent event) {
    return in_context([&] { return run_until(event->stream, event->position); });
}

// Kernels. The image is only glanced at: what runs is the same source, compiled into this library.

CUresult cuModuleLoadDataEx(CUmodule* module, const void* image, unsigned, CUjit_option*, void**) {
    const bool is_cubin = memcmp(image, "\177ELF", 4) == 0;
    if (!is_cubin && !strstr((const char*)image, ".target sm_")) return CUDA_ERROR_INVALID_IMAGE;
    return in_context([&] { return answer(module, CUmodule(&kernels)); });
}

CUresult cuModuleUnload(CUmodule) { return CUDA_SUCCESS; }

CUresult cuModuleGetFunction(CUfunction* function, CUmodule, const char* name) {
    return kernels.count(name) ? answer(function, &kernels[name]) : CUDA_ERROR_NOT_FOUND;
}

CUresult cuFuncSetBlockShape(CUfunction, int, int, int) { return CUDA_SUCCESS; }

CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned,
                        CUstream stream, void**, void** extra) {
    // PyCUDA passes {BUFFER_POINTER, arguments, BUFFER_SIZE, &size, END}.
    const size_t size = *(size_t*)extra[3], threads = block_x * block_y;
    const bool fits = grid_x - 1 < INT32_MAX && grid_y - 1 < 65535 && threads - 1 < BLOCK;
    if (!fits || grid_z != 1 || block_z != 1 || size != 8 * function->num_arguments) {
        return CUDA_ERROR_INVALID_VALUE;
    }
    const std::vector<u64> arguments((u64*)extra[1], (u64*)extra[1] + function->num_arguments);
    return enqueue(stream, [=] {
        const auto thread = [&] { function->call(arguments.data()); };
        return run_grid({grid_x, grid_y}, {block_x, block_y}, thread);
    });
}
