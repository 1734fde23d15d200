// Each thread of a block is a fibre, which runs alone until it reaches a barrier, a vote or its end.
//
// No thread sees what its successors are about to write, so a missing barrier gives a wrong value
// every time. Blocks take their threads in alternate directions, so that either order is tried.

#include "block.hpp"

#include <setjmp.h>
#include <signal.h>
#include <ucontext.h>

#include <iterator>
#include <utility>

Passages passages;
bool is_counting;

namespace {

constexpr int FINISHED = -1;
constexpr unsigned WARP = 32;

// swapcontext makes a system call, so it only starts a fibre; after that _longjmp switches.
struct Fibre {
    bool exists;
    jmp_buf start, barrier;
    // The line of the barrier at which it waits, 0 before it starts, or FINISHED.
    int line;
    // Whether it waits only for its warp, and how it votes. The outcome then replaces its vote.
    bool is_voting, vote;
    int place;
    Passages passages;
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
        tally(0);
        current->line = FINISHED;
        current->is_voting = false;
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

bool are_together(const Fibre* first, const Fibre* end) {
    return std::all_of(first, end, [=](const Fibre& fibre) { return fibre.line == first->line; });
}

// Runs the threads from `first` to `end` up to a barrier, and says whether they met at every vote.
bool run_warp(unsigned first, unsigned end, bool backwards) {
    while (true) {
        for (unsigned turn = first; turn < end; turn++) {
            const unsigned index = backwards ? first + end - 1 - turn : turn;
            threadIdx = {index % blockDim.x, index / blockDim.x};
            resume(fibres[index]);
        }
        if (!are_together(fibres + first, fibres + end)) return false;
        if (!fibres[first].is_voting) return true;
        if (end - first < WARP) return false;
        const bool all = std::all_of(fibres + first, fibres + end, [](auto& it) { return it.vote; });
        for (unsigned index = first; index < end; index++) fibres[index].vote = all;
    }
}

void count_passages(unsigned first, unsigned end) {
    Passages most = {};
    for (unsigned index = first; index < end; index++) {
        auto& own = fibres[index].passages;
        for (int from = 0; from < PLACES; from++) {
            for (int to = 0; to < PLACES; to++) most[from][to] = max(most[from][to], own[from][to]);
        }
        memset(own, 0, sizeof own);
    }
    for (int from = 0; from < PLACES; from++) {
        for (int to = 0; to < PLACES; to++) passages[from][to] += most[from][to];
    }
}

// Whether all the threads met at the same barriers.
bool run_block(bool backwards) {
    const unsigned size = blockDim.x * blockDim.y, warps = (size + WARP - 1) / WARP;
    for (unsigned index = 0; index < size; index++) {
        if (!fibres[index].exists) create(fibres[index]);
        fibres[index].line = 0;
    }
    while (fibres[0].line != FINISHED) {
        for (unsigned turn = 0; turn < warps; turn++) {
            const unsigned first = WARP * (backwards ? warps - 1 - turn : turn);
            if (!run_warp(first, min(first + WARP, size), backwards)) return false;
        }
        if (!are_together(fibres, fibres + size)) return false;
    }
    for (unsigned first = 0; is_counting && first < size; first += WARP) {
        count_passages(first, min(first + WARP, size));
    }
    return true;
}

void wait(int line, bool is_voting) {
    current->line = line;
    current->is_voting = is_voting;
    if (!_setjmp(current->barrier)) _longjmp(scheduler, 1);
}

CUresult run_blocks(Dim grid) {
    if (sigsetjmp(fault, true)) return CUDA_ERROR_ILLEGAL_ADDRESS;
    // Downwards, so that a fragment cannot lean on an earlier one of its own launch.
    for (blockIdx.y = grid.y; blockIdx.y-- > 0;) {
        for (blockIdx.x = grid.x; blockIdx.x-- > 0;) {
            if (!run_block((blockIdx.x + blockIdx.y) % 2)) return CUDA_ERROR_LAUNCH_FAILED;
        }
    }
    return CUDA_SUCCESS;
}

}  // namespace

void __syncthreads(int line) { wait(line, false); }

bool __all_sync(unsigned, bool predicate, int line) {
    current->vote = predicate;
    wait(line, true);
    return current->vote;
}

void tally(int place) {
    if (is_counting) current->passages[std::exchange(current->place, place)][place]++;
}

CUresult run_grid(Dim grid, Dim block, const std::function<void()>& thread) {
    // A guard page raises the first; the compiler's checks raise one of the others.
    constexpr int SIGNALS[] = {SIGSEGV, SIGILL, SIGTRAP};
    struct sigaction handler = {}, saved[std::size(SIGNALS)];
    handler.sa_handler = [](int) { siglongjmp(fault, 1); };
    for (size_t i = 0; i < std::size(SIGNALS); i++) sigaction(SIGNALS[i], &handler, &saved[i]);
    gridDim = grid;
    blockDim = block;
    body = &thread;
    const CUresult result = run_blocks(grid);
    for (size_t i = 0; i < std::size(SIGNALS); i++) sigaction(SIGNALS[i], &saved[i], nullptr);
    return result;
}
