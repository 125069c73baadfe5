#include "fuzz/import_seeds.hpp"

namespace gaugeway::fuzz {

Seeds sample_files() {
  // NOLINTBEGIN(bugprone-suspicious-missing-comma): a file takes several literals.
  return {
      "time_s,voltage_v,current_a,temperature_c\n0,4.1,0,25\n60,4.0,1.5,25.5\n120,3.95,1.5,NaN\n"
      "180,4.05,0,26\n240,4.15,-1.5,26\n10,4.2,0.0003,\n",

      "Bench 4\r\n\r\nTime;Voltage;Current\r\nmin;V;mA\r\n0;4,1;0\r\n1,5;\"3,95\";1.500,0\r\n",

      "Date,Time,U [V],I [A]\n12/03/2024,11:59:00 PM,4.1,0\n13/03/2024,12:01:00 AM,4.0,1\n",

      "timestamp|volts|amps\n2024-10-27T02:59:00|4.1|\n2024-10-27T02:58:30||1\n"
      "2024-10-27T02:59:50|4.0|\n2024-10-27T03:00:30||2\n",

      "Date volts amps\n45000.5 4.1 0\n45000.51 4.0 1\n",

      "Data_Point,Test_Time(s),Date_Time,Step_Index,Current(A),Voltage(V)\n"
      "1,60,03/04/2024 23:51:00,1,0,4.1\n2,120,03/05/2024 01:52:00,2,-1.5,4.0\n",

      "Today's Date\t03/27/2024\nRec#\tCyc#\tStep\tTestTime\tStepTime\tAmps\tVolts\tState\n"
      "1\t0\t1\t  0d 0:01:00.00\t  0d 0:01:00.00\t0\t4.1\tR\n"
      "2\t0\t2\t  0d 0:02:00.00\t  0d 0:01:00.00\t1.5\t4.0\tD\n",

      "Cycle ID,Cap_Chg(mAh),Cap_DChg(mAh)\n,Step ID,Step Name,Step Time\n"
      ",,Record ID,Time(h:min:s.ms),Vol(mV),Cur(mA)\n1,500,500\n,1,CC_DChg,0:20:00.000\n"
      ",,1,0:01:00.000,4000.0,1500\n,,2,0:02:00.000,3950.0,1500\n,2,CC_Chg,0:20:00.000\n"
      ",,3,0:01:00.000,4100.0,1500\n",

      "EC-Lab ASCII FILE\nAcquisition started on : 03/25/2024 23:50:00\n"
      "mode\ttime/s\tEwe/V\tdq/mA.h\tTemperature/\xB0"
      "C\t\n"
      "1\t6,0E+01\t4,1E+00\t0\t25\n1\t1,2E+02\t4,0E+00\t-2,5E+01\t25\n",

      "cycle,capacity_mah\n0,1001\n1,1000\n3,998\n2,999\n",

      "Cycle,Discharge capacity (Ah),Time (h)\n1,1.0,2\n2,0.99,4.5\n3,0.97,7\n",

      "<inf> boot\n[v3 t=2031] V=3315 mV T=25.54 C SOC=100.00% PWR=1 CYC=0 flags=0x00000000 "
      "I=2.80 mA Q=219.99 mAh\n[v4 t=1000] V=3310 mV T=25.54 C SOC=99.00% PWR=1 CYC=0 "
      "flags=0x00000002 I=2.80 mA Q=219.00 mAh SOH=98.00%\n[v3 t=3000] V=3",

      "time,device,voltage_v,soc_pct,current_ma,coulomb_mah,soh_pct,power_state,status_flags,"
      "cycle_count,uptime_ms,version,extension\n"
      "2026-01-01T00:00:00.000Z,cell,3.3,99,2.8,219,98,1,0,4,2031,5,00ff\n"
      "2026-01-01T00:00:01.000Z,other,3.3,99,2.8,219,98,1,0,4,2031,4,\n"
      "2026-01-01T00:00:02.000Z,cell,3.3,99,2.8,219,98,1,0,4,31,4,\n",

      R"({"time":"2026-01-01T00:00:00Z","device":"a\"b","voltage_v":3.3,"current_ma":null})"
      "\n"
      R"({"time":"2026-01-01T01:00:02+01:00","device":"a\"b","voltage_v":3.2,"current_ma":2})"
      "\n",

      "battery_telemetry,device=a\\ b voltage_v=3.3,current_ma=2,status_flags=0i,uptime_ms=9i "
      "1767225600000\n"
      "battery_telemetry,device=a\\ b voltage_v=3.2,power_state=1i,uptime_ms=2009i 1767225602000\n",
  };
  // NOLINTEND(bugprone-suspicious-missing-comma)
}

}  // namespace gaugeway::fuzz
