// The SBML importer. The expected value is a closed form.

#include "host/sbml/import.hpp"

#include <numbers>
#include <string>
#include <string_view>

#include "host/support/errors.hpp"
#include "host/support/file.hpp"
#include "host/support/process.hpp"
#include "tests/helpers.hpp"

namespace episweep::test {
namespace {

constexpr std::string_view first_order_loss = R"(<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model id="loss">
<listOfCompartments><compartment id="town" size="2"/></listOfCompartments>
<listOfSpecies><species id="I" compartment="town" initialConcentration="10"/></listOfSpecies>
<listOfParameters><parameter id="t" value="0.5"/></listOfParameters>
<listOfReactions><reaction id="recovery" reversible="false">
<listOfReactants><speciesReference species="I"/></listOfReactants>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><ci>t</ci><ci>I</ci></apply></math></kineticLaw>
</reaction></listOfReactions></model></sbml>)";

TEST(Sbml, AReactionsRateIsSpreadOverItsCompartment) {
  const ScratchFolder folder;
  write_atomically(folder.path() / "m.xml", first_order_loss);
  Listener listener;
  std::string model;
  try {
    model = import_sbml(folder.path() / "m.xml", false, listener.context);
  } catch (const EnvironmentError& error) {
    ASSERT_THAT(error.what(), testing::HasSubstr("this build cannot read SBML"));
    GTEST_SKIP() << error.what();
  }
  EXPECT_THAT(listener.heard(), testing::StartsWith("warning: the id 't' is written as"));
  EXPECT_THAT(outputs_of(model, "time.end = 4")[0], relatively_near(10 / std::numbers::e, 1e-8));

  const std::string careless = replaced(std::string(first_order_loss), "UTF-8", "ISO-8859-1");
  write_atomically(
      folder.path() / "m.xml",
      replaced(careless, "<listOfCompartments>",
               "<!-- <notes> --><notes><p>Caf\xE9 &nbsp;<br></notes><listOfCompartments>"));
  ASSERT_EQ(run_program({"gzip", folder.path() / "m.xml"}, listener.context).status, 0);
  EXPECT_EQ(import_sbml(folder.path() / "m.xml.gz", false, listener.context), model);
}

}  // namespace

}  // namespace episweep::test
