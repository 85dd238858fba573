"""The steps of the walkthrough. Each draws its fields, and says whether the next one can follow."""
