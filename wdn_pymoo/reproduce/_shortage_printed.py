"""The results that Solgi and others (2015) print."""

# fmt: off
# Table 2: the inflow in m³/h and the available volume in m³, by the share of the demand that is available
TWO_LOOP_WATER = {100: (720, 17_282), 70: (504, 12_098), 50: (360, 8_641), 30: (216, 5_185)}
TWO_LOOP_SHARES = [100, 70, 70, 70, 50, 50, 50, 30, 30, 30, 70, 50, 30]  # %, for scenarios 1 to 13

# Tables 3 to 5. A row is a criterion and its threshold in %. Its values are for each of the first three
# scenarios by method 1 and then by method 2, and for the fourth by method 1.
SCENARIOS = {3: (2, 3, 4, 11), 4: (5, 6, 7, 12), 5: (8, 9, 10, 13)}
CRITERIA = {
    3: {
        ("score", 100): (0.708, 0.593, 0.75, 0.581, 0.708, 0.603, 0.708),
        ("cov", 100): (0, 26.1, 0, 27.3, 0, 25.2, 0),
        ("time_reliability", 100): (16.7, 41.7, 20.8, 37.5, 20.8, 41.7, 4.2),
        ("time_reliability", 70): (54.2, 70.8, 62.5, 75, 66.7, 75, 62.5),
        ("time_reliability", 60): (75, 70.8, 79.2, 75, 83.3, 75, 79.2),
        ("node_time_reliability", 100): (12.6, 29.5, 17.8, 28.1, 17.8, 29.9, 12.6),
        ("resiliency", 100): (25, 14.3, 15.8, 13.3, 26.3, 21.4, 8.7),
        ("resiliency", 70): (45.5, 28.6, 44.4, 16.7, 62.5, 50, 55.6),
        ("resiliency", 60): (66.7, 28.6, 40, 16.7, 50, 50, 100),
        ("node_resiliency", 100): (12.7, 4.1, 9.3, 2.2, 6.9, 10.7, 19.3),
        ("node_volume_reliability", 100): (11.3, 17.6, 12.5, 16.9, 12.3, 18.3, 10.6),
        ("node_volume_reliability", 70): (91.5, 36, 93.5, 34.5, 89.7, 40, 83),
        ("node_volume_reliability", 60): (100, 49, 100, 44.3, 100, 50.8, 100),
        ("volume_reliability", 100): (69.4, 69.5, 69.7, 69.6, 69.9, 69.8, 69.1),
    },
    4: {
        ("score", 100): (0.542, 0.221, 0.5, 0.214, 0.542, 0.214, 0.542),
        ("cov", 100): (0, 49.5, 0, 50.2, 0, 50.2, 0),
        ("time_reliability", 100): (4.2, 12.5, 8.3, 8.3, 0, 8.3, 12.5),
        ("time_reliability", 50): (58.3, 33.3, 45.8, 37.5, 58.3, 37.5, 54.2),
        ("time_reliability", 40): (70.8, 83.3, 79.2, 83.3, 66.7, 83.3, 70.8),
        ("node_time_reliability", 100): (2.5, 3.5, 2.5, 2.6, 2.5, 2.6, 2.5),
        ("resiliency", 100): (8.7, 14.3, 13.6, 9.1, 4.2, 9.1, 14.3),
        ("resiliency", 50): (50, 25, 38.5, 13.3, 50, 26.7, 27.3),
        ("resiliency", 40): (57.1, 50, 80, 50, 50, 50, 85.7),
        ("node_resiliency", 100): (1, 1.8, 2.9, 0.6, 6.7, 1.2, 2.7),
        ("node_volume_reliability", 100): (1.6, 1.2, 1.6, 0.9, 1.6, 0.9, 1.5),
        ("node_volume_reliability", 50): (87.8, 6.5, 87.2, 4.8, 92.7, 4.7, 85.7),
        ("node_volume_reliability", 40): (100, 10.1, 100, 7.5, 100, 7.4, 100),
        ("volume_reliability", 100): (50, 49.6, 49.7, 49.8, 50, 49.5, 49),
    },
    5: {
        ("score", 100): (0.292, -0.305, 0.333, -0.287, 0.333, -0.272, 0.333),
        ("cov", 100): (0, 82.6, 0, 81.5, 0, 79.9, 0),
        ("time_reliability", 100): (0, 0, 0, 0, 0, 0, 0),
        ("time_reliability", 30): (45.8, 33.3, 54.2, 29.2, 50, 33.3, 37.5),
        ("time_reliability", 20): (62.5, 79.2, 70.8, 83.3, 70.8, 79.2, 58.3),
        ("node_time_reliability", 100): (0.1, 0, 0.1, 0, 0.1, 0, 0.1),
        ("resiliency", 100): (4.2, 4.2, 4.2, 4.2, 4.2, 4.2, 4.2),
        ("resiliency", 30): (38.5, 18.8, 54.5, 17.6, 41.7, 18.8, 53.3),
        ("resiliency", 20): (55.6, 60, 71.4, 25, 57.1, 40, 60),
        ("node_resiliency", 100): (0.2, 0, 0.2, 0, 0.3, 0, 0.4),
        ("node_volume_reliability", 100): (0.1, 0, 0.1, 0, 0.1, 0, 0.1),
        ("node_volume_reliability", 30): (83.4, 0, 86.3, 0, 85.5, 0, 85.8),
        ("node_volume_reliability", 20): (100, 0, 100, 0, 100, 0, 100),
        ("volume_reliability", 100): (29.4, 29.6, 29.9, 29.8, 30, 30, 30),
    },
}

# Table 7, by scenario: the score, 100 times the coefficient of variation, the inflow and the available volume
TEHRAN = {1: (0.611, 9.3, 140, 3_356), 2: (0.409, 10.23, 100, 2_397), 3: (0.194, 12.8, 60, 1_438)}
# fmt: on
