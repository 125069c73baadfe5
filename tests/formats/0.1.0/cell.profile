gaugeway-profile 1
# Fitted to 2 runs, with a voltage error of 7.3 mV RMS.
# A simulated cell.
name cell
chemistry lipo
curve_uv_per_c 0
full_mv 4151
empty_mv 3032
critical_mv 3251
critical_clear_mv 3387
capacity_mah 2000

# curve MILLIVOLTS PERCENT
curve 4151 100
curve 3966 75
curve 3851 60
curve 3814 55
curve 3704 40
curve 3648 33
curve 3589 26
curve 3562 23
curve 3542 21
curve 3510 18
curve 3486 16
curve 3472 15
curve 3442 13
curve 3426 12
curve 3407 11
curve 3387 10
curve 3365 9
curve 3341 8
curve 3314 7
curve 3284 6
curve 3250 5
curve 3212 4
curve 3169 3
curve 3120 2
curve 3064 1
curve 3001 0

hysteresis_mv 2
# At -20, -10, 0, 10, 25, 45 C
doubt_pct 20 10 0 10 0 20

# drop BRANCH CELSIUS, then millivolts for 1 C at 0, 10, 20, 30, 45, 65, 90, 100% of charge
drop ohmic    -20  316.3  307.1  306.1  297.9  285.5  271.5  261.5  254.6
drop ohmic    -10  248.3  238.6  240.0  233.2  223.1  211.4  203.7  197.8
drop ohmic      0  196.8  184.2  189.8  183.5  175.0  164.5  158.8  153.2
drop ohmic     10  156.7  148.2  145.8  142.2  136.8  129.2  122.8  119.7
drop ohmic     25  111.5  104.5   99.2   97.7   94.9   89.6   83.6   82.3
drop ohmic     45   66.8   63.3   60.3   59.0   57.2   54.2   51.0   50.0
drop transfer -20    4.0    1.2    0.3    0.1    0.0    0.0    0.0    0.0
drop transfer -10    2.8    0.5    0.1    0.0    0.0    0.0    0.0    0.0
drop transfer   0    2.1    0.0    0.0    0.0    0.0    0.0    0.0    0.0
drop transfer  10    5.8    2.0    0.2    0.0    0.0    0.0    0.0    0.0
drop transfer  25    5.3    1.7    0.0    0.0    0.0    0.0    0.0    0.0
drop transfer  45    1.7    0.7    0.1    0.0    0.0    0.0    0.0    0.0
drop fast     -20   35.6   10.9    3.0    0.9    0.5    1.2    3.8    1.5
drop fast     -10   24.4    4.8    1.2    0.3    0.2    0.6    2.8    0.6
drop fast       0   18.7    0.0    0.0    0.0    0.0    0.0    2.5    0.0
drop fast      10   18.6   12.8    9.3    6.9    4.7    7.3    8.2    8.4
drop fast      25   12.7   11.9    8.7    6.5    4.0    7.1    7.1    8.0
drop fast      45    4.6    4.2    3.2    2.4    1.7    2.5    2.6    2.9
drop medium   -20  493.4  471.5  503.6  502.9  497.3  471.3  450.0  407.9
drop medium   -10  302.5  280.7  309.9  306.3  304.7  286.0  275.9  243.3
drop medium     0  188.3  161.8  194.8  186.8  189.0  173.1  172.1  141.9
drop medium    10  123.4  119.7  132.4  130.7  133.5  129.9  124.7  111.6
drop medium    25   63.1   65.4   70.7   69.7   72.7   73.5   69.3   63.8
drop medium    45   23.3   24.1   25.7   25.7   26.6   26.7   25.4   23.7
drop slow     -20   15.7    4.8    1.3    0.4    0.4    1.4    5.0   16.3
drop slow     -10   12.5    2.4    0.6    0.2    0.2    0.6    2.5   12.9
drop slow       0   11.1    0.0    0.0    0.0    0.0    0.0    0.0   11.5
drop slow      10   14.9    9.5    9.2    8.9    6.5    5.3    5.9   13.3
drop slow      25   13.6   10.7   10.9   10.8    7.5    6.2    6.2   11.8
drop slow      45    6.5    5.5    5.4    5.1    3.8    3.2    3.4    5.4
end
