#include <dualbeat/observers/signals_within_step.h>

namespace dualbeat {
namespace {

/// A tile's weights are matched to this share of the signal's largest ones. The signals at the ends of a step
/// stay exact.
constexpr float pattern_tolerance = 1e-3F;

float tile_dot(const float *a, const TileValues<float> &b)
{
  float sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int i = 0; i < tile_size; ++i)
    sum += a[i] * b[i];
  return sum;
}

/// What is left of one signal's weights on a tile, over its largest weight.
struct Remainder {
  int signal;
  TileValues<float> values;
  float size() const { return std::sqrt(tile_dot(values.data(), values)); }
};

} // namespace

/// The patterns come from Gram-Schmidt with pivoting.
void SignalsWithinStep::set_weights(int n_signals, const std::function<Vector(int)> &weights_of,
                                    const std::vector<MembraneTile> &tiles)
{
  std::vector<std::vector<Remainder>> left(tiles.size());
  std::vector<float> units(n_signals);
  for (int signal = 0; signal < n_signals; ++signal) {
    const Vector weights = weights_of(signal);
    for (const double weight : weights)
      units[signal] = std::max(units[signal], static_cast<float>(std::abs(weight)));
    for (std::size_t t = 0; t < tiles.size() && units[signal] > 0; ++t) {
      Remainder own{signal, {}};
      for (int i = 0; i < tiles[t].count; ++i)
        own.values[i] = static_cast<float>(weights[tiles[t].nodes[i]] / units[signal]);
      if (own.size() > 0)
        left[t].push_back(own);
    }
  }
  n_columns = 1 + n_signals;
  by_tile.assign(tiles.size(), {});
  for (std::size_t t = 0; t < tiles.size(); ++t)
    while (!left[t].empty()) {
      const Remainder largest = *std::max_element(
          left[t].begin(), left[t].end(), [](const auto &a, const auto &b) { return a.size() < b.size(); });
      if (largest.size() < pattern_tolerance && !by_tile[t].empty())
        break;
      std::vector<float> shares(n_signals);
      for (Remainder &own : left[t]) {
        const float share =
            tile_dot(own.values.data(), largest.values) / tile_dot(largest.values.data(), largest.values);
        shares[own.signal] = share * units[own.signal];
        for (int i = 0; i < tile_size; ++i)
          own.values[i] -= share * largest.values[i];
      }
      by_tile[t].insert(by_tile[t].end(), largest.values.begin(), largest.values.end());
      by_tile[t].insert(by_tile[t].end(), shares.begin(), shares.end());
    }
}

void SignalsWithinStep::start(const Clock &of_steps)
{
  clock = &of_steps;
  kinks.clear();
}

void SignalsWithinStep::add(const LocalStep &step)
{
  // A tile that takes the whole step adds a straight line, which the signal's value at the end accounts for.
  const double begin = clock->now(), tick = clock->shortest_step();
  if (step.end - step.begin > clock->step() - tick / 2 || by_tile.empty() || by_tile[step.tile].empty())
    return;
  const std::vector<float> &patterns = by_tile[step.tile];
  for (std::size_t at = 0; at < patterns.size(); at += 16) // They are seldom in the cache.
    __builtin_prefetch(&patterns[at]);
  // A step that is shorter than a tick counts in the one that holds it.
  const auto first = static_cast<std::size_t>((step.begin - begin) / tick + 1e-3),
             end = std::max(first + 1, static_cast<std::size_t>((step.end - begin) / tick + 1e-3));
  kinks.resize(std::max(kinks.size(), (end + 1) * n_columns));
  ++kinks[end * n_columns];
  TileValues<float> rates{};
  const double pace = 1 / double(end - first);
#pragma omp simd
  for (int i = 0; i < step.count; ++i)
    rates[i] = static_cast<float>(pace * (step.new_v[i] - step.old_v[i]));
  double *const rising = &kinks[first * n_columns + 1], *const falling = &kinks[end * n_columns + 1];
  for (std::size_t at = 0; at < patterns.size(); at += tile_size + n_columns - 1) {
    const float rate = tile_dot(&patterns[at], rates), *const shares = &patterns[at + tile_size];
#pragma omp simd
    for (int signal = 0; signal < n_columns - 1; ++signal) {
      rising[signal] += rate * shares[signal];
      falling[signal] -= rate * shares[signal];
    }
  }
}

std::vector<Vector> SignalsWithinStep::rows_between(MPI_Comm comm, const Vector &first, const Vector &last)
{
  const double tick = clock->shortest_step();
  const auto n_ticks = static_cast<std::size_t>(std::lround((last[0] - first[0]) / tick));
  std::vector<Vector> rows;
  if (n_ticks > 1) {
    kinks.resize(n_ticks * n_columns);
    reduce_in_place(comm, kinks.data(), size_of(kinks), MPI_SUM);
    Vector slopes(n_columns), row = first;
    for (std::size_t k = 0; k < n_ticks; ++k) {
      if (kinks[k * n_columns] > 0)
        rows.push_back(row);
      for (int c = 1; c < n_columns; ++c)
        row[c] += slopes[c] += kinks[k * n_columns + c];
      row[0] = Clock::rounded(first[0] + double(k + 1) * tick);
    }
    // What the weights do not explain of a signal's change is spread evenly over the step.
    for (Vector &inner : rows)
      for (int c = 1; c < n_columns; ++c)
        inner[c] += (last[c] - row[c]) * (inner[0] - first[0]) / (last[0] - first[0]);
  }
  kinks.clear();
  return rows;
}

} // namespace dualbeat
