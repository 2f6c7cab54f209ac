"""Length-stratified ageing: unaged fish as a mixture over the ages that were seen."""
