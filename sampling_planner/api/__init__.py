"""The public functions and classes, a module for each job, and the steps that they share."""
