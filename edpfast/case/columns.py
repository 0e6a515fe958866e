"""The columns of MATPOWER's tables, counted from 0."""

from enum import IntEnum

REFERENCE_BUS, ISOLATED_BUS = 3, 4
PIECEWISE, POLYNOMIAL = 1, 2


class Bus(IntEnum):
    NUMBER = 0
    TYPE = 1
    PD = 2
    GS = 4
    AREA = 6
    VM = 7
    VA = 8
    BASE_KV = 9
    LAM_P = 13


class Gen(IntEnum):
    BUS = 0
    PG = 1
    STATUS = 7
    PMAX = 8
    PMIN = 9
    RAMP_10 = 17
    RAMP_30 = 18
    MU_PMAX = 21
    MU_PMIN = 22


class Branch(IntEnum):
    FROM = 0
    TO = 1
    R = 2
    X = 3
    RATE_A = 5
    RATE_B = 6
    RATE_C = 7
    TAP = 8
    SHIFT = 9
    STATUS = 10
    ANGMIN = 11
    ANGMAX = 12
    PF = 13
    PT = 15
    MU_SF = 17
    MU_ST = 18
    MU_ANGMIN = 19
    MU_ANGMAX = 20


class Cost(IntEnum):
    MODEL = 0
    STARTUP = 1
    SHUTDOWN = 2
    NCOST = 3
    FIRST = 4


class DcLine(IntEnum):
    FROM = 0
    TO = 1
    STATUS = 2
    PF = 3
    PT = 4
    PMIN = 9
    PMAX = 10
    LOSS0 = 15
    LOSS1 = 16
    MU_PMIN = 17
    MU_PMAX = 18


class Store(IntEnum):
    """PowerModels' table, which MATPOWER lacks."""

    BUS = 0
    ENERGY = 3
    ENERGY_RATING = 4
    CHARGE_RATING = 5
    DISCHARGE_RATING = 6
    CHARGE_EFFICIENCY = 7
    DISCHARGE_EFFICIENCY = 8
    THERMAL_RATING = 9
    R = 12
    P_LOSS = 14
    STATUS = 16
