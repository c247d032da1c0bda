"""Robots that drive tours at their own pace."""
