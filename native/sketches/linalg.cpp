// The passes over a tall matrix that least squares makes.
#include "../bind.hpp"
#include "../keys/hash.hpp"

namespace onepass {
namespace {

// The sparse sign embedding. The table is cut into blocks, and each row of the data is added to one
// row of every block, with a sign. Row i and block j use output i * blocks + j of `coins`.
struct Embedding {
  double* table;
  size_t blocks, height, columns;
  u64 coins;

  Embedding(State<double, 3>& t, u64 coins)
      : table(t.data()), blocks(t.shape(0)), height(t.shape(1)), columns(t.shape(2)), coins(coins) {
    require(height > 0 && columns > 0, "the table is empty");
  }

  // The last column takes the target; `add_row(cells, sign)` fills the others.
  template <class AddRow>
  INLINE void place(size_t i, double target, AddRow add_row) const {
    for (size_t j = 0; j < blocks; ++j) {
      const u64 word = splitmix(coins, i * blocks + j);
      double* cells = table + (j * height + size_t(u128(word) * height >> 64)) * columns;
      const double sign = 1 - 2 * double(word & 1);
      add_row(cells, sign);
      cells[columns - 1] += sign * target;
    }
  }
};

void embed_dense(State<double, 3> table, u64 coins, In<double, 2> rows, In<double> targets) {
  const Embedding embedding(table, coins);
  const size_t count = rows.shape(0), width = rows.shape(1);
  require(width + 1 == embedding.columns && count == targets.size(), "the shapes differ");
  tuned([&]() INLINE {
    for (size_t i = 0; i < count; ++i) {
      const double* row = rows.data() + i * width;
      embedding.place(i, targets(i), [&](double* cells, double sign) INLINE {
        for (size_t c = 0; c < width; ++c) cells[c] += sign * row[c];
      });
    }
  });
}

void embed_sparse(State<double, 3> table, u64 coins, In<i64> starts, In<i64> columns,
                  In<double> values, In<double> targets) {
  const Embedding embedding(table, coins);
  require(starts.size() == targets.size() + 1 && columns.size() == values.size(),
          "the shapes differ");
  for (size_t i = 0; i < starts.size(); ++i)
    require(u64(starts(i)) <= values.size(), "a row lies outside the sparse matrix");
  for (size_t at = 0; at < columns.size(); ++at)
    require(u64(columns(at)) < embedding.columns - 1, "a column lies outside the sparse matrix");
  for (size_t i = 0; i < targets.size(); ++i) {
    embedding.place(i, targets(i), [&](double* cells, double sign) {
      for (i64 at = starts(i); at < starts(i + 1); ++at) cells[columns(at)] += sign * values(at);
    });
  }
}

// Returns A^T (b - A x). Two BLAS calls would fetch A from memory twice, and fetching is all
// the cost. So each row is used for its residual while the one before it, still cached, is added.
Out<double> gradient(In<double, 2> rows, In<double> x, In<double> b) {
  const size_t count = rows.shape(0), width = rows.shape(1);
  require(x.size() == width && b.size() == count, "the shapes differ");
  // A fixed number of partial sums, so that every CPU variant rounds alike.
  using Lanes = double __attribute__((vector_size(32), aligned(8), may_alias));
  constexpr size_t kAhead = 512;  // doubles; the CPU's own prefetcher stops at each page
  Out<double> out = to_array(std::vector<double>(width));
  double* const sums = out.data();
  const double *const matrix = rows.data(), *const weights = x.data();
  const Released released;
  tuned([&]() INLINE {
    const double* last = matrix;
    double residual = 0;
    for (size_t i = 0; i < count; ++i) {
      const double* row = matrix + i * width;
      Lanes dots[2] = {};
      size_t c = 0;
      for (; c + 8 <= width; c += 8) {
        __builtin_prefetch(row + c + kAhead);
        for (size_t half = 0, at = c; half < 2; ++half, at += 4) {
          dots[half] += *(const Lanes*)(row + at) * *(const Lanes*)(weights + at);
          *(Lanes*)(sums + at) += residual * *(const Lanes*)(last + at);
        }
      }
      dots[0] += dots[1];
      double dot = (dots[0][0] + dots[0][1]) + (dots[0][2] + dots[0][3]);
      for (; c < width; ++c) dot += row[c] * weights[c], sums[c] += residual * last[c];
      last = row, residual = b(i) - dot;
    }
    for (size_t c = 0; count && c < width; ++c) sums[c] += residual * last[c];
  });
  return out;
}

const Kernels kernels([](nb::module_& m) {
  m.def("embed_dense", embed_dense, "table"_a.noconvert(), "coins"_a, "rows"_a, "targets"_a,
        NoGil());
  m.def("embed_sparse", embed_sparse, "table"_a.noconvert(), "coins"_a, "starts"_a, "columns"_a,
        "values"_a, "targets"_a, NoGil());
  m.def("gradient", gradient, "rows"_a, "x"_a, "b"_a);
});

}  // namespace
}  // namespace onepass
