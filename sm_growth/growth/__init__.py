"""What follows from a fitted curve: ages, growth rates and matrices."""
