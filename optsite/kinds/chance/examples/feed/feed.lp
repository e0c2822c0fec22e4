\ A tonne of feed, in kilograms of each ingredient. In a chance row with a distribution,
\ the random number replaces the right-hand side. In one with covariances, the
\ coefficients are the means of the random ones.
Minimize
 cost: 0.21 barley + 0.25 oats + 0.47 soy + 0.33 peas
Subject To
 mass: barley + oats + soy + peas = 1000
 protein: 0.11 barley + 0.12 oats + 0.45 soy + 0.23 peas >= 190
 peas_delivered: peas <= 400
 barley_delivered: barley <= 600
End
