#include "host/accumulators/saltelli_sums.hpp"

#include <algorithm>
#include <cmath>

namespace episweep {

using kernel::term_limbs;

std::size_t bucket_count(std::uint64_t groups, std::size_t terms) {
  return std::min<std::uint64_t>(groups, std::clamp<std::size_t>(16'000'000 / terms, 32, 512));
}

void SaltelliSums::raise_level(int level) {
  if (level <= level_) {
    return;
  }
  const auto rise = static_cast<std::size_t>(level - level_);
  for (auto limbs = words_.begin(); limbs != words_.end();) {
    ++limbs;
    for (std::size_t term = 0; term < shape_.linear_terms() + shape_.products(); ++term) {
      const std::size_t dropped = term < shape_.linear_terms() ? rise : 2 * rise;
      const auto end = limbs + term_limbs;
      std::fill(std::shift_left(limbs, end, static_cast<std::ptrdiff_t>(dropped)), end, 0);
      limbs = end;
    }
  }
  level_ = level;
}

void SaltelliSums::add(const kernel::Segment& segment, const kernel::Chunk<double>& chunk,
                       const kernel::Extent& extent) {
  raise_level(kernel::level_of(extent));
  for (kernel::U32 row = 0; row < chunk.count; row += shape_.rows()) {
    kernel::add_group(chunk.values + row,
                      (segment.first_sample + chunk.first + row) / shape_.rows(), shape_, level_,
                      words_.data());
  }
}

void SaltelliSums::add(int level, Limbs words) {
  SaltelliSums other(shape_);
  other.level_ = level;
  std::ranges::copy(words, other.words_.begin());
  other.raise_level(level_);
  raise_level(level);
  add_limbs(words_, other.words_);
}

std::vector<double> SaltelliSums::centred(double mean, double range) const {
  const std::size_t d = shape_.dimensions;
  const double centre = std::ldexp(mean, -kernel::limb_bits * level_);
  const long double unit = range > 0 ? std::ldexp(range, -kernel::limb_bits * level_) : 1;
  std::vector<double> all;
  for (std::size_t first = 0; first < words_.size(); first += shape_.bucket_words()) {
    const kernel::U64 groups = words_[first];
    const auto limbs = [&](std::size_t term) {
      return Limbs(words_).subspan(first + 1 + term * term_limbs, term_limbs);
    };
    const auto sum = [&](std::size_t term) {
      return value_of_limbs(limbs(term), kernel::term_places);
    };
    all.push_back(static_cast<double>(groups));
    if (groups == 0) {
      all.resize(all.size() + centred_terms(shape_) - 1);
      continue;
    }
    std::size_t product = shape_.linear_terms();
    const auto put = [&](long double term) {
      all.push_back(static_cast<double>(term / unit / unit));
    };
    all.push_back(
        static_cast<double>((sum(0) - 2 * static_cast<long double>(groups) * centre) / unit));
    put(squares_about(centre, 2 * groups, limbs(0), limbs(product++), kernel::term_places));
    for (std::size_t j = 0; j < d; ++j) {
      put(sum(product++) - centre * sum(1 + j));
      put(sum(product++));
    }
    for (std::size_t j = 0; j < d && shape_.has_pairs(); ++j) {
      for (std::size_t k = j + 1; k < d; ++k) {
        put(sum(product++) - centre * (sum(1 + k) + sum(1 + d + j)));
      }
    }
  }
  return all;
}

void SaltelliSums::write(WordWriter& out) const {
  out.put(static_cast<std::uint64_t>(level_ - kernel::level_of({})));
  for (const kernel::U64 word : words_) {
    out.put(word);
  }
}

void SaltelliSums::read(WordReader& in) {
  level_ = kernel::level_of({}) + static_cast<int>(in.get_up_to(64));
  std::ranges::generate(words_, [&] { return in.get(); });
}

}  // namespace episweep
