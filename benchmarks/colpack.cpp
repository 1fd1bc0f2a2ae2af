// A C interface to ColPack's OpenMP coloring, which loads its graph from a Matrix Market file.
#include <ColPack/SMPGCColoring.h>

#include <cstdio>

using ColPack::SMPGCColoring;

extern "C" {
SMPGCColoring *load(const char *path) { return new SMPGCColoring(path, "MM"); }

void unload(SMPGCColoring *graph) { delete graph; }

// GMMP is the algorithm of Çatalyürek et al. It prints its colors and its own time.
void color(SMPGCColoring *graph, int threads) {
  int count;
  std::vector<int> colors;
  graph->D1_OMP_GMMP(threads, count, colors);
  std::fflush(stdout);
}
}
