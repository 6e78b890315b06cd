#include "run/formats/migration.hpp"

#include "run/formats/entries.hpp"
#include "run/formats/format1.hpp"
#include "run/formats/format2.hpp"
#include "run/formats/format3.hpp"

namespace lockstep {

void migrate_conventions(Archive& archive) {
  if (archive.format() <= 3) add_conventions_of_format3(archive);
}

void migrate_run(Archive& archive, const Job& job, const Plan& plan) {
  if (archive.format() <= 1) migrate_format1(archive, job, plan);
  if (archive.format() <= 2) migrate_format2(archive, plan);
  if (archive.format() <= 3) migrate_format3(archive, plan);
}

/// Up to format 3, all its points took one seed.
void migrate_sweep(Archive& archive) {
  if (archive.format() <= 3) Entries(archive).put_number("job.same-noise", 1);
}

}  // namespace lockstep
