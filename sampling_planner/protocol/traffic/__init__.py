"""How robots that move at their own pace keep clear of each other."""
