"""How a loop ended."""

SOLVED = 0
DIVERGED = 1
TOO_MANY_ITERATIONS = 2
TOO_MANY_ROUNDS = 3
CYCLED = 4
ALL_AT_LIMITS = 5
STALLED = 6
NOT_OPTIMAL = 7
NO_BALANCE = 8

REASONS = {
    DIVERGED: "the iteration diverged",
    TOO_MANY_ITERATIONS: "the iterations ran out",
    TOO_MANY_ROUNDS: "the binding set did not settle",
    CYCLED: "the binding set is cycling",
    ALL_AT_LIMITS: "every unit is at a limit, so none is left to meet the balance",
    STALLED: "the interior-point stage stalled",
    NOT_OPTIMAL: "the point that was reached fails the KKT conditions",
    NO_BALANCE: "the units of an island cannot meet its load",
}
