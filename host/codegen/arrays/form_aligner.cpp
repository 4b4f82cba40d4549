#include "host/codegen/arrays/form_aligner.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace episweep {
namespace {

template <class Lists>
std::size_t longest_of(const Lists& lists) {
  std::size_t longest = 0;
  for (const auto& list : lists) {
    longest = std::max(longest, list.size());
  }
  return longest;
}

}  // namespace

FormAligner::FormAligner(const SeriesArrays& arrays, const std::vector<LinearForm>& forms,
                         const Items& states)
    : arrays_(arrays), graph_(arrays.graph_) {
  std::map<Key, Family> families;
  for (std::size_t i = 0; i < forms.size(); ++i) {
    form_.constant.push_back(forms[i].constant);
    for (const LinearForm::Term& term : forms[i].terms) {
      Key key = family_of(term.series, !states.empty() && term.series == states[i]);
      key.resize(forms.size() > 1 ? key.size() : 1);
      families.try_emplace(key, forms.size()).first->second[i].push_back(term);
    }
  }
  Family all(forms.size());
  std::size_t slots = 0;
  for (auto& [key, family] : families) {
    if (key[0] == 0 && arrays.layout_.looped) {
      take_long_sums(family);
    }
    slots += longest_of(family);
    for (std::size_t i = 0; i < forms.size(); ++i) {
      all[i].insert(all[i].end(), family[i].begin(), family[i].end());
    }
  }
  is_regular_ = slots <= longest_of(all) + longest_of(all) / 2 + 1;
  if (!is_regular_) {
    families = {{Key{0}, all}};
  }
  for (auto& [key, family] : families) {
    add_slots(std::move(family), key[0] != 0);
  }
  // A term that needs no multiplying starts the sum, and the rest follow in the order of computing.
  const auto first_of = [](const FormArray::Slot& slot) { return std::ranges::min(slot.series); };
  sort_by(form_.slots, first_of);
  const auto free = std::ranges::find_if(form_.slots, [&](const FormArray::Slot& slot) {
    return std::ranges::all_of(slot.coefficients, [&](std::size_t one) { return is_unit(one); });
  });
  std::rotate(form_.slots.begin(), free, free == form_.slots.end() ? free : free + 1);
}

/// Like terms come from one array of states, or from series that are made alike of those.
Key FormAligner::family_of(SeriesId id, bool is_own) const {
  const Packing& states = arrays_.layout_.states;
  const std::size_t rank = arrays_.ranks_[id];
  const std::size_t origin =
      rank < states.cells().size() ? states.array_of(states.cells()[rank]) : rank;
  return is_own
             ? Key{1}
             : Key{0, arrays_.heights_[id], static_cast<std::uint64_t>(arrays_[id].rule), origin};
}

bool FormAligner::is_plain(const LinearForm::Term& term) const {
  return graph_.constant_value(term.coefficient) && arrays_[term.series].degree == unbounded_degree;
}

bool FormAligner::is_unit(std::size_t coefficient) const {
  const auto id = static_cast<NodeId>(coefficient);
  return graph_.is(id, 1) || graph_.is(id, -1);
}

void FormAligner::take_long_sums(Family& family) {
  const auto plain = [&](const LinearForm::Term& term) { return is_plain(term); };
  const auto is_entry = [&](const LinearForm::Term& term) {
    return is_plain(term) && graph_[term.coefficient].data == Data::matrix;
  };
  const auto is_long = [&](const Terms& terms) {
    return std::cmp_greater_equal(std::ranges::count_if(terms, plain), long_sum_terms) ||
           (family.size() > 1 &&
            std::cmp_greater_equal(std::ranges::count_if(terms, is_entry), long_sum_entries));
  };
  if (std::ranges::none_of(family, is_long)) {
    return;
  }
  form_.matrix.resize(family.size());
  for (std::size_t i = 0; i < family.size(); ++i) {
    for (const LinearForm::Term& term : family[i]) {
      if (is_plain(term)) {
        form_.matrix[i][term.series] = graph_[term.coefficient].value;
      }
    }
    std::erase_if(family[i], plain);
  }
}

void FormAligner::add_slots(Family family, bool is_own) {
  const std::size_t first = form_.slots.size();
  form_.slots.resize(first + longest_of(family), {Items(family.size(), no_series),
                                                  Items(family.size(), arrays_.zero_), is_own});
  for (std::size_t i = 0; i < family.size(); ++i) {
    std::ranges::sort(family[i], {}, [&](const LinearForm::Term& term) {
      return std::pair(arrays_.ranks_[term.series], term.series);
    });
    for (std::size_t j = 0; j < family[i].size(); ++j) {
      form_.slots[first + j].series[i] = family[i][j].series;
      form_.slots[first + j].coefficients[i] = family[i][j].coefficient;
    }
  }
}

}  // namespace episweep
