format_version: 1
model:
  variance: 2.0
  noise_variance: 0.02
  mean:
    basis: [constant]
  space: {kernel: matern52, length_scale: 2.5}
