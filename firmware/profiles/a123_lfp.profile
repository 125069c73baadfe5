gaugeway-profile 1
# Fitted to 2 runs, with a voltage error of 23.5 mV RMS.
# A123 LFP, 1.1 Ah, at 20 C only. Measured by CALCE, University of Maryland.
name a123_lfp
chemistry lfp
curve_uv_per_c 0
full_mv 3519
empty_mv 2571
critical_mv 3032
critical_clear_mv 3175
capacity_mah 1065

# curve MILLIVOLTS PERCENT
curve 3519 100
curve 3452 99.5
curve 3415 99
curve 3390 98.5
curve 3373 98
curve 3362 97.5
curve 3355 97
curve 3346 96
curve 3342 95
curve 3333 91
curve 3325 83
curve 3317 77.5
curve 3311 75.5
curve 3297 72.5
curve 3293 70.5
curve 3289 67
curve 3280 48
curve 3269 38.5
curve 3247 31
curve 3234 25.5
curve 3216 20
curve 3211 17.5
curve 3178 10.5
curve 3171 9.5
curve 3165 9
curve 3157 8.5
curve 3144 8
curve 3112 7
curve 3094 6.5
curve 3054 5.5
curve 3008 4.5
curve 2983 4
curve 2953 3.5
curve 2921 3
curve 2883 2.5
curve 2837 2
curve 2780 1.5
curve 2703 1
curve 2571 0.5
curve 1990 0

hysteresis_mv 51
# At -20, -10, 0, 10, 25, 45 C
doubt_pct 40 30 20 10 5 25

# drop BRANCH CELSIUS, then millivolts for 1 C at 0, 10, 20, 30, 45, 65, 90, 100% of charge
drop ohmic    -20  435.2  437.9  442.1  443.1  442.9  441.7  440.5  439.4
drop ohmic    -10  339.4  341.7  345.7  346.1  346.0  344.8  343.9  342.9
drop ohmic      0  265.0  267.0  271.4  271.1  271.1  269.9  269.2  268.1
drop ohmic     10  207.1  208.9  214.3  212.8  213.1  211.6  211.3  210.0
drop ohmic     25  142.6  143.9  148.2  146.8  147.1  146.0  145.7  144.8
drop ohmic     45   86.4   87.3   89.2   88.9   88.9   88.4   88.1   87.7
drop transfer -20  101.1   46.1   17.9    6.7    2.5    0.9    0.3    0.2
drop transfer -10   67.6   25.0    9.0    3.3    1.2    0.4    0.2    0.1
drop transfer   0   49.6   10.5    3.2    1.1    0.4    0.1    0.1    0.0
drop transfer  10   39.8    0.0    0.0    0.0    0.0    0.0    0.0    0.0
drop transfer  25   19.5    0.0    0.0    0.0    0.0    0.0    0.0    0.0
drop transfer  45    6.2    0.8    0.1    0.0    0.0    0.0    0.0    0.0
drop fast     -20  426.4  249.9  155.0  101.4   73.7   62.9   62.3   62.7
drop fast     -10  278.9  142.8   89.7   58.8   42.9   37.1   37.8   38.1
drop fast       0  197.1   72.3   49.4   32.4   23.9   21.2   23.0   23.3
drop fast      10  150.7   23.9   26.4   16.8   12.6   11.7   14.2   14.3
drop fast      25   73.3   11.0   11.8    7.5    5.6    5.3    6.7    6.8
drop fast      45   23.8    6.7    4.5    2.9    2.2    2.0    2.4    2.5
drop medium   -20 1048.5  692.9  512.3  452.1  415.2  367.6  347.5  319.1
drop medium   -10  677.2  401.8  298.1  272.3  253.6  220.4  212.2  190.9
drop medium     0  467.4  214.0  164.9  163.6  156.9  129.7  131.4  112.1
drop medium    10  346.9   89.3   85.3   99.2   99.6   73.2   83.9   63.7
drop medium    25  168.1   41.4   38.7   46.3   47.0   34.4   39.6   29.8
drop medium    45   55.3   20.6   15.4   16.7   16.7   13.3   14.0   11.4
drop slow     -20 1113.6  627.4  274.6  112.5   44.4   18.1   10.4   11.9
drop slow     -10  849.6  426.0  169.4   67.3   26.0   10.4    6.1    8.6
drop slow       0  700.8  267.9   82.6   31.2   11.3    4.2    2.7    6.5
drop slow      10  623.0  134.5   15.1    6.6    1.4    0.0    0.0    5.5
drop slow      25  391.2   74.0    1.0    0.0    0.0    0.0    0.0    3.3
drop slow      45  171.7   50.8    7.3    1.0    0.1    0.0    0.2    1.4
end
