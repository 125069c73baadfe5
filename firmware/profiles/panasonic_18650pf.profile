gaugeway-profile 1
# Fitted to 13 runs, with a voltage error of 38.9 mV RMS.
# Panasonic 18650PF, -20 to 25 C. Measured by P. Kollmeyer, University of Wisconsin-Madison, 2018.
name panasonic_18650pf
chemistry nca
curve_uv_per_c 0
full_mv 4175
empty_mv 2774
critical_mv 3203
critical_clear_mv 3266
capacity_mah 2997

# curve MILLIVOLTS PERCENT
curve 4175 100
curve 4160 99.5
curve 4148 99
curve 4138 98.5
curve 4122 97.5
curve 4108 96.5
curve 4030 89
curve 3977 84.5
curve 3903 77
curve 3838 70
curve 3792 65.5
curve 3739 60
curve 3723 58
curve 3688 54.5
curve 3663 51.5
curve 3616 45
curve 3589 40
curve 3550 34
curve 3506 28
curve 3480 25
curve 3449 22.5
curve 3421 20.5
curve 3369 17
curve 3335 15
curve 3278 11
curve 3266 10
curve 3241 7.5
curve 3229 6.5
curve 3213 5.5
curve 3202 5
curve 3189 4.5
curve 3171 4
curve 3145 3.5
curve 3113 3
curve 3074 2.5
curve 3026 2
curve 2967 1.5
curve 2891 1
curve 2774 0.5
curve 2451 0

hysteresis_mv 16
# At -20, -10, 0, 10, 25, 45 C
doubt_pct 0 0 0 1 0 15

# drop BRANCH CELSIUS, then millivolts for 1 C at 0, 10, 20, 30, 45, 65, 90, 100% of charge
drop ohmic    -20  634.2  664.9  532.3  470.9  421.1  312.1  268.4  237.4
drop ohmic    -10  490.8  542.5  405.4  361.9  345.3  263.1  215.4  214.3
drop ohmic      0  373.3  469.8  296.0  283.8  201.4  185.2  188.6  206.1
drop ohmic     10  270.7  291.0  172.7  140.6  117.8  110.8  127.2  165.9
drop ohmic     25  170.2  128.0   99.0   93.3   88.2   86.4   91.7  112.3
drop ohmic     45   98.6   74.6   62.6   61.1   55.9   54.4   56.4   65.6
drop transfer -20 2023.2 2045.6  924.6  297.7  227.9  334.2  398.0  592.6
drop transfer -10 1227.7 1371.2  507.1   93.9    0.0   38.4  152.5  310.0
drop transfer   0  730.9 1025.1  225.6    0.0    0.0    0.0   25.5  135.8
drop transfer  10  403.3  446.0   36.6    0.0    0.0    0.0    0.0   16.4
drop transfer  25  168.4  110.6    0.0    0.0    0.0    0.0    0.0    0.0
drop transfer  45   57.9   36.4    3.5    0.5    0.0    0.0    0.0    0.0
drop fast     -20 3491.8 3496.2 1880.1  648.0  214.6   59.5   74.6  480.6
drop fast     -10 2122.7 2306.4 1100.4  250.6   97.9   50.3   62.5  231.9
drop fast       0 1273.2 1669.9  605.2   82.4   24.3   36.9   46.3  124.1
drop fast      10  721.3  793.3  241.6    9.4   22.6   31.9   40.0   61.5
drop fast      25  311.2  237.8   50.4   25.1   27.5   32.3   42.0   40.5
drop fast      45  108.9   79.9   24.4   12.6   11.4   12.7   15.4   15.0
drop medium   -20 3417.0 3365.9 1507.9  535.3  358.6  487.2  396.5  381.5
drop medium   -10 2083.4 2248.0  818.2  135.3  403.7  359.7  291.2  263.4
drop medium     0 1255.0 1669.7  355.9   87.8  206.2  174.6  189.0  182.2
drop medium    10  711.7  779.5  203.9  115.5  132.3  117.1  122.8   99.9
drop medium    25  307.8  235.7   77.1   76.6   74.1   75.5   63.3   50.8
drop medium    45  107.9   80.5   34.5   29.9   28.1   27.8   23.7   19.4
drop slow     -20 1454.7 1634.6  955.3  894.8  650.8  471.4  553.9  353.7
drop slow     -10 1004.4 1266.0  594.8  515.5  248.5  249.2  274.4  254.4
drop slow       0  661.1 1095.5  288.3  269.3  155.0  164.7  183.1  142.5
drop slow      10  377.9  427.8  122.7  171.5   91.7   72.7   56.0   39.5
drop slow      25  166.6    0.0   15.6   83.8   31.8   21.3    0.0    0.0
drop slow      45   69.9    0.9    9.0   36.4   17.9   10.9    0.0    0.0
end
