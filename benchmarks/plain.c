/* The paper's Algorithms 1 and 3 as a C programmer would write them, to compare against. */
#include <stdint.h>
#include <stdlib.h>

typedef struct {
  int32_t count, *starts, *neighbors, *colors; /* colors begin at 1; 0 is none */
} graph;

typedef struct {
  int32_t visit, *taken_at; /* taken_at[color] == visit: a neighbor has it */
} scratch;

static scratch new_scratch(graph g) { return (scratch){0, calloc(g.count + 2, sizeof(int32_t))}; }

static inline void first_fit(graph g, scratch *s, int32_t vertex) {
  const int32_t visit = ++s->visit, stop = g.starts[vertex + 1];
  int32_t color = 1;
  for (int32_t at = g.starts[vertex]; at < stop; at++) s->taken_at[g.colors[g.neighbors[at]]] = visit;
  while (s->taken_at[color] == visit) color++;
  g.colors[vertex] = color;
}

static inline int is_defective(graph g, int32_t vertex) {
  for (int32_t at = g.starts[vertex + 1]; at-- > g.starts[vertex] && g.neighbors[at] > vertex;)
    if (g.colors[g.neighbors[at]] == g.colors[vertex]) return 1;
  return 0;
}

void greedy(int32_t count, int32_t *starts, int32_t *neighbors, int32_t *colors) {
  graph g = {count, starts, neighbors, colors};
  scratch s = new_scratch(g);
  for (int32_t vertex = 0; vertex < count; vertex++) first_fit(g, &s, vertex);
  free(s.taken_at);
}

void rsoc(int32_t count, int32_t *starts, int32_t *neighbors, int32_t *colors) {
  graph g = {count, starts, neighbors, colors};
  char *settled = calloc(count, 1);
  long recolored = 0;
#pragma omp parallel
  {
    scratch s = new_scratch(g);
#pragma omp for
    for (int32_t vertex = 0; vertex < count; vertex++) first_fit(g, &s, vertex);
    for (long before = -1; before != recolored;) {
      before = recolored;
#pragma omp barrier
#pragma omp for reduction(+ : recolored)
      for (int32_t vertex = 0; vertex < count; vertex++)
        if (!settled[vertex] && !(settled[vertex] = !is_defective(g, vertex))) {
          first_fit(g, &s, vertex);
          recolored++;
        }
    }
    free(s.taken_at);
  }
  free(settled);
}
