#include "plan/spin_layout.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/grid.hpp"
#include "kernels/processes/lattice_start.hpp"

namespace lockstep {
namespace {

using exact::SpinModel;

constexpr int kColours = 3;
constexpr int kWordBits = 32;

/// Along an axis the colours alternate. On an odd size the last site would match the first, so it takes the third.
int colour_of(const SpinModel& model, int position) {
  const bool odd = model.size % 2 == 1;
  int total = 0;
  for (int axis = 0; axis < model.dims; ++axis, position /= model.size) {
    const int coordinate = position % model.size;
    const bool takes_third_colour = odd && coordinate == model.size - 1;
    total += takes_third_colour ? 2 : coordinate % 2;
  }
  return total % (odd ? 3 : 2);
}

int neighbour_of(const SpinModel& model, int position, int side) {
  int stride = 1;
  for (int axis = 0; axis < side % model.dims; ++axis) stride *= model.size;
  const int coordinate = position / stride % model.size;
  const int moved = (coordinate + (side < model.dims ? 1 : model.size - 1)) % model.size;
  return position + (moved - coordinate) * stride;
}

/// The order in which sites fill the bits of their colour, which decides how many pieces their neighbours take.
///
/// On an even size, a colour has one site in each row of a pair of columns. Going down such a pair, every site finds
/// its neighbours at one of two offsets. An odd size or a ring has no such pairs, and goes along the rows.
std::vector<int> order_for_bits(const SpinModel& model) {
  std::vector<int> positions(model.sites());
  std::iota(positions.begin(), positions.end(), 0);
  if (model.size % 2 == 1 || model.dims == 1) return positions;
  const int size = model.size;
  auto next = positions.begin();
  for (int plane = 0; plane < model.sites(); plane += size * size)
    for (int pair = 0; pair < size; pair += 2)
      for (int row = 0; row < size; ++row)
        for (const int column : {pair, pair + 1}) *next++ = plane + row * size + column;
  return positions;
}

/// Another word, turned until some of its spins face their neighbours.
struct Piece {
  u32 source;  ///< That word's index times 32, plus the turn.
  u32 mask;    ///< Those neighbours.
};

/// For each word and then each side, the pieces that hold its sites' neighbours.
std::vector<std::vector<Piece>> find_pieces(const SpinModel& model, const SpinLayout& layout) {
  const int sides = 2 * model.dims;
  std::vector<std::vector<Piece>> all(std::size_t{1} * layout.words * sides);
  for (int position = 0; position < model.sites(); ++position) {
    const u32 own = layout.places[position];
    for (int side = 0; side < sides; ++side) {
      const u32 other = layout.places[neighbour_of(model, position, side)];
      const u32 turn = (own - other) % kWordBits;
      const u32 source = other - other % kWordBits + turn;
      std::vector<Piece>& pieces = all[own / kWordBits * sides + side];
      auto piece = std::find_if(pieces.begin(), pieces.end(), [&](const Piece& each) { return each.source == source; });
      if (piece == pieces.end()) piece = pieces.insert(piece, {source, 0});
      piece->mask |= 1U << own % kWordBits;
    }
  }
  return all;
}

void write_rows(const SpinModel& model, SpinLayout& layout) {
  std::vector<std::vector<Piece>> all = find_pieces(model, layout);
  for (const std::vector<Piece>& pieces : all) layout.pieces = std::max(layout.pieces, static_cast<int>(pieces.size()));
  std::vector<u32> in_use(layout.words);
  for (const int place : layout.places) in_use[place / kWordBits] |= 1U << place % kWordBits;

  auto pieces = all.begin();
  for (const u32 sites : in_use) {
    layout.table.push_back(static_cast<int>(sites));
    for (int side = 0; side < 2 * model.dims; ++side, ++pieces) {
      // A GPU reads unused pieces too, so they name a word that no other thread is writing then.
      pieces->resize(layout.pieces, {pieces->front().source, 0});
      for (const Piece& piece : *pieces)
        layout.table.insert(layout.table.end(), {static_cast<int>(piece.source), static_cast<int>(piece.mask)});
    }
  }
}

}  // namespace

SpinLayout lay_out_bytes(const SpinModel& model, bool coloured) {
  SpinLayout layout{
      .bits = 8, .words = (model.sites() + 3) / 4, .places = std::vector<int>(model.sites()), .table = {}};
  std::vector<int> positions;
  for (int colour = 0; colour < kColours; ++colour) {
    for (int position = 0; position < model.sites(); ++position) {
      if ((coloured ? colour_of(model, position) : 0) != colour) continue;
      layout.places[position] = static_cast<int>(positions.size());
      positions.push_back(position);
    }
    layout.colours.at(colour + 1) = static_cast<int>(positions.size());
  }
  for (const int position : positions)
    for (int side = 0; side < 2 * model.dims; ++side)
      layout.table.push_back(layout.places[neighbour_of(model, position, side)]);
  return layout;
}

SpinLayout lay_out_bits(const SpinModel& model) {
  SpinLayout layout{.bits = 1, .places = std::vector<int>(model.sites()), .table = {}};
  const std::vector<int> positions = order_for_bits(model);
  for (int colour = 0; colour < kColours; ++colour) {
    int place = layout.words * kWordBits;
    for (const int position : positions)
      if (colour_of(model, position) == colour) layout.places[position] = place++;
    layout.colours.at(colour + 1) = layout.words = (place + kWordBits - 1) / kWordBits;
  }
  write_rows(model, layout);
  return layout;
}

std::vector<int> spell_out_chance(std::uint32_t chance) {
  constexpr u32 kTopBit = 1U << 31;
  std::vector<int> words;
  for (int digit = 0; digit < kFlipDigits; ++digit, chance <<= 1) words.push_back((chance & kTopBit) != 0 ? -1 : 0);
  words.push_back(static_cast<int>(chance ^ kTopBit));
  return words;
}

}  // namespace lockstep
