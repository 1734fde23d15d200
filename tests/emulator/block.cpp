// Each thread of a block is a fibre, which runs alone until it reaches a barrier or its end.
//
// No thread sees what its successors are about to write, so a missing barrier gives a wrong value
// every time. Blocks take their threads in alternate directions, so that either order is tried.

#include "block.hpp"

#include <setjmp.h>
#include <signal.h>
#include <ucontext.h>

#include <iterator>

namespace {

constexpr int FINISHED = -1;

// swapcontext makes a system call, so it only starts a fibre; after that _longjmp switches.
struct Fibre {
    bool exists;
    jmp_buf start, barrier;
    // The line of the barrier at which it waits, 0 before it starts, or FINISHED.
    int line;
    alignas(16) char stack[64 << 10];
};

Fibre fibres[MAX_THREADS];
Fibre* current;
const std::function<void()>* body;
jmp_buf scheduler;
sigjmp_buf fault;

void run_fibre() {
    if (_setjmp(current->start)) {
        (*body)();
        current->line = FINISHED;
    }
    _longjmp(scheduler, 1);
}

void create(Fibre& fibre) {
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = {fibre.stack, 0, sizeof fibre.stack};
    makecontext(&context, run_fibre, 0);
    current = &fibre;
    fibre.exists = true;
    if (!_setjmp(scheduler)) setcontext(&context);
}

void resume(Fibre& fibre) {
    current = &fibre;
    if (!_setjmp(scheduler)) _longjmp(fibre.line == 0 ? fibre.start : fibre.barrier, 1);
}

// Whether all the threads met at the same barriers.
bool run_block(bool backwards) {
    const unsigned size = blockDim.x * blockDim.y;
    for (unsigned index = 0; index < size; index++) {
        if (!fibres[index].exists) create(fibres[index]);
        fibres[index].line = 0;
    }
    while (fibres[0].line != FINISHED) {
        for (unsigned turn = 0; turn < size; turn++) {
            const unsigned index = backwards ? size - 1 - turn : turn;
            threadIdx = {index % blockDim.x, index / blockDim.x};
            resume(fibres[index]);
        }
        const auto strayed = [](const Fibre& fibre) { return fibre.line != fibres[0].line; };
        if (std::any_of(fibres, fibres + size, strayed)) return false;
    }
    return true;
}

CUresult run_blocks(Dim grid) {
    if (sigsetjmp(fault, true)) return CUDA_ERROR_ILLEGAL_ADDRESS;
    for (blockIdx.y = 0; blockIdx.y < grid.y; blockIdx.y++) {
        // Downwards, so that a fragment cannot lean on an earlier one of its own launch.
        for (blockIdx.x = grid.x; blockIdx.x-- > 0;) {
            if (!run_block((blockIdx.x + blockIdx.y) % 2)) return CUDA_ERROR_LAUNCH_FAILED;
        }
    }
    return CUDA_SUCCESS;
}

}  // namespace

void __syncthreads(int line) {
    current->line = line;
    if (!_setjmp(current->barrier)) _longjmp(scheduler, 1);
}

CUresult run_grid(Dim grid, Dim block, const std::function<void()>& thread) {
    // A guard page raises the first; the compiler's checks raise one of the others.
    constexpr int SIGNALS[] = {SIGSEGV, SIGILL, SIGTRAP};
    struct sigaction handler = {}, saved[std::size(SIGNALS)];
    handler.sa_handler = [](int) { siglongjmp(fault, 1); };
    for (size_t i = 0; i < std::size(SIGNALS); i++) sigaction(SIGNALS[i], &handler, &saved[i]);
    blockDim = block;
    body = &thread;
    const CUresult result = run_blocks(grid);
    for (size_t i = 0; i < std::size(SIGNALS); i++) sigaction(SIGNALS[i], &saved[i], nullptr);
    return result;
}
