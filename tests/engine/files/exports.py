"""One flood, 0.3048 m deep at 18:00 and 0.6096 m at 18:15 in New York, as different gauges would export it.

The layouts follow those of real exports; every value is invented. Levels count from 3.048 m (10 ft) below the street.
"""

# ruff: noqa: E501, RUF001

ROAD_LEVEL_M = 3.048

DEPTHS = {
    "unit mid-header": 'time,site,"Depth, feet (gauge 7)"\n2026-06-18 18:00,S1,1\n2026-06-18 18:15,S1,2',
    "unit in words": "time,site,Water depth in inches\n2026-06-18 18:00,S1,12\n2026-06-18 18:15,S1,24",
    "unit inside a name": "time,site,depth_cm_avg\n2026-06-18 18:00,S1,30.48\n2026-06-18 18:15,S1,60.96",
    "camel case": "TimeUTC,SiteId,WaterDepthMM\n2026-06-18 22:00,S1,304.8\n2026-06-18 22:15,S1,609.6",
    "units row": "time,S1\nUTC,ft\n2026-06-18 22:00,1\n2026-06-18 22:15,2",
    "bracketed units row": "time,site,depth,temp\n,,[cm],[°C]\n2026-06-18 18:00,S1,30.48,9\n2026-06-18 18:15,S1,60.96,9",
    "unit column": "time,site,value,Unit\n2026-06-18 18:00,S1,1,feet\n2026-06-18 18:15,S1,60.96,cm",
    "unit column in a wide table": "time,S1,units\n2026-06-18 18:00,1,ft\n2026-06-18 18:15,2,ft",
    "comments": "# Units: feet\n# Time zone: UTC\ntime,S1\n2026-06-18 22:00,1\n2026-06-18 22:15,2",
    "sentences": "# All depths are in inches. Times are UTC+1.\ntime,S1\n2026-06-18 23:00,12\n2026-06-18 23:15,24",
    "zone after a span": "# From 15:00 to 16:00, all times PDT\ntime,S1 (ft)\n2026-06-18 15:00,1\n2026-06-18 15:15,2",
    "zone in a title": "Street sensors (UTC)\ntime,site,Value(ft)\n2026-06-18 22:00,S1,1\n2026-06-18 22:15,S1,2",
    "北京时间 in a title": "降雨积水深度表(厘米)\n注:时间为北京时间\n时间,S1\n2026-06-19 06:00,30.48\n2026-06-19 06:15,60.96",
    "a unit alone": "# in feet\ntime,S1\n2026-06-18 18:00,1\n2026-06-18 18:15,2",
    "a title with a date": "Site S1: depths in ft, June 18, 2026\ntime,depth\n2026-06-18 18:00,1\n2026-06-18 18:15,2",
    "rows told by any column": "time,site,what,value\n2026-06-18 18:00,S1,battery,3.7\n2026-06-18 18:00,S1,depth,0.3048\n2026-06-18 18:15,S1,depth,0.6096",
    "footnote": "time,S1\n2026-06-18 18:00,1\n2026-06-18 18:15,2\nAll values in feet",
    "units of several quantities": (
        "# units: depth in ft, rain in mm\ntime,site,depth,rain\n2026-06-18 18:00,S1,1,5\n2026-06-18 18:15,S1,2,7"
    ),
    "notes on other things": (
        "# Exported 2026-06-19 09:00 PDT\n# Sensor height (ft): 9\n# Datum: WGS84\n# Rainfall peaked at 40 mm\n"
        "time,S1\n2026-06-18 18:00,0.3048\n2026-06-18 18:15,0.6096"
    ),
    "suffixes": 'time,S1\n2026-06-18 18:00,1 ft\n2026-06-18 18:15,"24"""',
    "zone column": "time,tz,site,depth_ft\n2026-06-18 15:00,PDT,S1,1\n2026-06-18 23:15,Europe/London,S1,2",
    "offset column": "time,utc_offset,site,depth_ft\n2026-06-18 17:00,-5,S1,1\n2026-06-19 03:45,+05:30,S1,2",
    "named zone": "Time (America/Los_Angeles),S1 (ft)\n2026-06-18 15:00,1\n2026-06-18 15:15,2",
    "standard time in summer": "datetime_est,S1_ft\n2026-06-18 17:00,1\n2026-06-18 17:15,2",
    "local": "Time (local),S1 (ft)\n2026-06-18 18:00,1\n2026-06-18 18:15,2",
    "a site's several quantities": (
        "time,S1 depth (ft),S1 battery (V),rain_mm\n2026-06-18 18:00,1,3.7,4\n2026-06-18 18:15,2,3.7,9"
    ),
    "rain in rows": (
        "time,site,variable,value,unit\n2026-06-18 18:00,S1,depth,304.8,mm\n2026-06-18 18:00,S1,rainfall,900,mm\n"
        "2026-06-18 18:15,S1,snow depth,900,mm\n2026-06-18 18:15,S1,depth,609.6,mm"
    ),
    "rows told by their unit": (
        "time,site,value,unit\n2026-06-18 18:00,S1,1,ft\n2026-06-18 18:00,S1,21,°C\n2026-06-18 18:15,S1,2,ft"
    ),
    "rows told by a type": (
        "time,site,type,value\n2026-06-18 18:00,S1,depth_ft,1\n2026-06-18 18:00,S1,rssi,80\n"
        "2026-06-18 18:15,S1,depth_ft,2"
    ),
    "a type of sensor": "time,site,type,depth_ft\n2026-06-18 18:00,S1,pressure,1\n2026-06-18 18:15,S1,radar,2",
    "depth beside level": "time,site,level_m,depth_ft\n2026-06-18 18:00,S1,31,1\n2026-06-18 18:15,S1,32,2",
    "date apart": "Date,Time,S1 (ft)\n18-Jun-2026,18:00:00,1\n18-Jun-2026,18:15:00,2",
    "HOBOware": (
        '"Plot Title: Low Road"\n"#","Date Time, GMT-05:00","Abs Pres, psi (LGR S/N: 2077, SEN S/N: 2077)",'
        '"Temp, °F (LGR S/N: 2077, SEN S/N: 2077)","Sensor Depth, feet (LGR S/N: 2077)","End Of File (LGR S/N: 2077)"\n'
        "1,06/18/26 05:00:00 PM,15.1,68.8,1.000,\n2,06/18/26 05:15:00 PM,15.5,68.1,2.000,\n"
        "3,06/18/26 05:16:10 PM,,,,Logged"
    ),
    "HOBOware, date apart": (
        '"#","Date","Time, GMT+01:00","Sensor Depth, meters (LGR S/N: 2077, LBL: S1)"\n'
        "1,06/18/26,23:00:00,0.3048\n2,06/18/26,23:15:00,0.6096"
    ),
    "In-Situ": (
        "Report Date:,6/19/2026 9:02:16 AM\nApplication:,WinSitu.exe\n\nDevice Properties\nDevice,Level TROLL 500\n"
        "Site,Low Road\nSerial Number,4417\n\nLog Configuration\n,Time Zone,Central Daylight Time\n"
        ",Scheduled Start Time,6/18/2026 5:00:00 PM\n,Interval,Days: 0 hrs: 00 mins: 15 secs: 00\n\n"
        "Level Reference Settings At Log Creation\n,Level Measurement Mode,Depth\n,Specific Gravity,0.999\n"
        + "".join(f",Setting {number},on\n" for number in range(50))
        + "Log Notes:\nDate and Time,Note\n6/18/2026 4:23:49 PM ,Used Battery: 7% Used Memory: 7%\n\nLog Data:\n"
        "Record Count,2\nTime Zone: Central Daylight Time\n,,Sensor: Pres(G) 35ft ,Sensor: Pres(G) 35ft ,\n"
        ",Elapsed Time,SN#: 4417 ,SN#: 4417 ,\nDate and Time,Seconds     ,Pressure (PSI),Depth (ft),\n"
        "6/18/2026 5:00:00 PM ,   0.000,  0.433,  1.000,\n6/18/2026 5:15:00 PM , 900.000,  0.866,  2.000,"
    ),
    "VuSitu": (
        '"Location Properties"\n"Location Name = Low Road"\n"Report Properties"\n"Start Time = 2026-06-18 16:00:00"\n'
        '"Time Offset = -06:00:00"\n"Date Time","Pressure (psi) (4417)","Depth (cm) (4417)","Marked"\n'
        '"2026-06-18 16:00:00","0.43","30.48",""\n"2026-06-18 16:15:00","0.87","60.96",""'
    ),
    "Campbell TOA5": (
        '"TOA5","S1","CR300","1180","CR300.Std.10","CPU:road.CR300","5521","Min15"\n'
        '"TIMESTAMP","RECORD","BattV_Min","PTemp_C","Depth_Avg"\n"TS","RN","Volts","Deg C","inches"\n'
        '"","","Min","Smp","Avg"\n"2026-06-18 18:00:00",0,12.9,21.4,12\n"2026-06-18 18:15:00",1,12.9,21.2,24\n'
        '"2026-06-18 18:30:00",2,12.9,21.2,"NAN"'
    ),
    "FloodNet": (
        "deployment_id,time,depth_raw_mm,depth_filt_mm,depth_proc_mm,batt_v\n"
        "S1,2026-06-18T22:00:00.000Z,2900,2900,304.8,4.1\nS1,2026-06-18T22:15:00.000Z,611,610,609.6,4.1"
    ),
    "积水深度": (
        "某区积水点监测表\n填报单位：某区水务局\n序号,测站编码,测站名称,监测时间（北京时间）,积水深度（厘米）,降雨量(mm)\n"
        "1,S1,低路,2026年6月19日 6时,30.48,12\n2,S1,低路,2026年6月19日 6时15分,60.96,30"
    ),
    "单位 in a title": "积水深度表,,单位：毫米\n站点,时间,水深\nS1,2026/6/18 18:00,304.8\nS1,2026/6/18 18:15,609.6",
    "two exports joined": ("time,S1 (ft)\n2026-06-18 18:00,1\ntime,S1 (ft)\n2026-06-18 18:15,2"),
}

_RDB_NOTES = (
    "# ---------------------------------- WARNING ----------------------------------------\n"
    + "# Provisional data, subject to revision, for which see the notice; all times, local\n" * 45
    + "# retrieved: 2026-06-19 12:58:07 -05:00\t(host01)\n#    USGS S1 LOW CREEK AT 5 FT CULVERT, NY\n"
)
_EA = "http://environment.data.gov.uk"

LEVELS = {
    "RDB": (
        _RDB_NOTES
        + "#    TS_ID       Parameter Description\n#    71          00060     Discharge, cubic feet per second\n"
        "#    72          00065     Gage height, feet\n#    73          00045     Precipitation, total, inches\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t71_00060\t71_00060_cd\t72_00065\t72_00065_cd\t73_00045\t73_00045_cd\n"
        "5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s\t14n\t10s\nUSGS\tS1\t2026-06-18 17:00\tCDT\tEqp\tP Eqp\t11.00\tP\t0.1\tP\n"
        "USGS\tS1\t2026-06-18 16:15\tCST\t700\tP\t12.00\tA:e\t0.2\tP\nUSGS\tS1\t2026-06-18 17:30\tCDT\t\t\tIce\tP\t0\tP\n"
        "USGS\tS1\t2026-06-18 17:45\tCDT\t\t\t99.00\tP Eqp\t0\tP"
    ),
    "RDB with no comments": (
        "agency_cd\tsite_no\tdatetime\ttz_cd\t72_00065\t72_00065_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\tS1\t2026-06-18 18:00\tEDT\t11\tP\nUSGS\tS1\t2026-06-18 18:15\tEDT\t12\tP"
    ),
    "RDB with a code known by its comment": (
        "#    72          72251     Water level above marsh, meters\nagency_cd\tsite_no\tdatetime\ttz_cd\t72_72251\n"
        "5s\t15s\t20d\t6s\t14n\nUSGS\tS1\t2026-06-18 18:00\tEDT\t3.3528\nUSGS\tS1\t2026-06-18 18:15\tEDT\t3.6576"
    ),
    "RDB with two datums": (
        "agency_cd\tsite_no\tdatetime\ttz_cd\t70_63160\t72_00065\n5s\t15s\t20d\t6s\t14n\t14n\n"
        "USGS\tS1\t2026-06-18 18:00\tEDT\t411\t11\nUSGS\tS1\t2026-06-18 18:15\tEDT\t412\t12"
    ),
    "USGS Water Data": (
        "x,y,id,time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,"
        "approval_status,qualifier,last_modified\n"
        "-74,41,1f,b3,USGS-S1,00065,00011,2026-06-18 22:00:00+00:00,11,ft,Provisional,,2026-06-19 01:00:00+00:00\n"
        "-74,41,2f,c4,USGS-S1,00060,00011,2026-06-18 22:00:00+00:00,640,ft^3/s,Provisional,,2026-06-19 01:00:00+00:00\n"
        "-74,41,3f,b3,USGS-S1,00065,00011,2026-06-18 22:15:00+00:00,12,ft,Provisional,,2026-06-19 01:00:00+00:00"
    ),
    "EA flood-monitoring": (
        f"dateTime,measure,value\n2026-06-18T22:00:00Z,{_EA}/flood-monitoring/id/measures/S1-level-stage-i-15_min-mASD,3.3528\n"
        f"2026-06-18T22:00:00Z,{_EA}/flood-monitoring/id/measures/S1-level-downstage-i-15_min-mASD,3.9\n"
        f"2026-06-18T22:00:00Z,{_EA}/flood-monitoring/id/measures/S1-flow--i-15_min-m3_s,40\n"
        f"2026-06-18T22:15:00Z,{_EA}/flood-monitoring/id/measures/S1-rainfall-tipping_bucket_raingauge-t-15_min-mm,9\n"
        f"2026-06-18T22:15:00Z,{_EA}/flood-monitoring/id/measures/S1-level-stage-i-15_min-mASD,3.6576|3.6"
    ),
    "EA archive": (
        "dateTime,date,measure,station,label,stationReference,parameter,qualifier,datumType,period,unitName,valueType,value\n"
        + "".join(
            f"2026-06-18T22:{minute}:00Z,2026-06-18,{_EA}/flood-monitoring/id/measures/S1-level-{kind}-i-15_min-mAOD,"
            f"{_EA}/flood-monitoring/id/stations/S1,Weir,S1,level,{name},{_EA}/def/datumAOD,900,mAOD,instantaneous,{value}\n"
            for minute, kind, name, value in (
                ("00", "stage", "Stage", 3.3528),
                ("00", "downstage", "Downstream Stage", 4),
                ("15", "stage", "Stage", 3.6576),
            )
        )
    ),
    "EA hydrology": (
        '"measure","dateTime","date","value","completeness","quality","qcode"\n'
        f'"{_EA}/hydrology/id/measures/S1-level-i-900-m-qualified","2026-06-18T22:00:00","2026-06-18","3.3528","","Good",""\n'
        f'"{_EA}/hydrology/id/measures/S1-level-i-900-m-qualified","2026-06-18T22:15:00","2026-06-18","3.6576","","Unchecked",""\n'
        f'"{_EA}/hydrology/id/measures/S1-level-i-900-m-qualified","2026-06-18T22:30:00","2026-06-18","","","Missing",""'
    ),
    "EA check for flooding": (
        "# site: S1\nTimestamp (UTC),Height (m),Type(observed/forecast)\n2026-06-18T22:00:00Z,3.3528,observed\n"
        "2026-06-18T22:15:00Z,3.6576,observed\n2026-06-18T22:30:00Z,4.5,forecast"
    ),
    "Solinst": (
        "Serial_number:\n2104\nProject ID:\nRoads\nLocation:\nLow Road\nLEVEL\nUNIT: ft\nOffset: 0.000000 ft\nTEMPERATURE\n"
        "UNIT: °C\nDate,Time,ms,LEVEL,TEMPERATURE\n2026/06/18,06:00:00 pm,0,11.0,18.2\n2026/06/18,06:15:00 pm,0,12.0,18.1"
    ),
    "Solinst, unit below the offset": (
        "Location: S1\nChannel 1: LEVEL\nOffset: 0.0\nUNIT: ft\nChannel 2: RAIN\nRange: 0-50\nUNIT: mm\n"
        "Date,Time,ms,LEVEL,RAIN\n2026/06/18,18:00:00,0,11,2\n2026/06/18,18:15:00,0,12,3"
    ),
    "a database's dump": (
        "# From https://water.example.us/station\nreading_id,site,time,risk_level,water_level_ft\n"
        "1,S1,2026-06-18 18:00,2,11\n2,S1,2026-06-18 18:15,3,12"
    ),
    "Diver": (
        "Data file for DataLogger.\n====================\nCOMPANY    : Roads\nDATE       : 19/06/2026\n[Logger settings]\n"
        "  Instrument type         =TD-Diver=19\n  Instrument number       =UTC+1\n  Location                =S1\n"
        "[Channel 1]\n  Identification          =PRESSURE\n  Reference level         =400,000   cm\n"
        "  Range                   =1750,000  cm\n  Master level            =0 m\n  Altitude                =0 m\n"
        "[Channel 2]\n  Identification          =TEMPERATURE\n[Data]\n2\nDate/time;WaterLevel[cm];Temperature[°C]\n"
        "2026/06/18 23:00:00;335,280;18,2\n2026/06/18 23:15:00;365,760;18,1\nEND OF DATA FILE OF DATALOGGER FOR WINDOWS"
    ),
    "Seametrics": (
        "Sensor Type,PT2X\nSensor Name,S1\nSession,Storm\nRecords,2\n,,Level,Temperature\nMinimum,,11,18\nMaximum,,12,19\n"
        "Rec #,Date/Time,Level(Ft H2O),Temperature(degC)\n1,18-Jun-26 18:00:00,11,18\n2,18-Jun-26 18:15:00,12,19"
    ),
    "HOBOconnect": (
        "Site: S1\n#,Date-Time (EST/EDT),Ch: 1 - Absolute Pressure   (kPa),Ch: 2 - Temperature   (°C),Water Level   (m)\n"
        "1,06/18/2026 18:00:00,104,18,3.3528\n2,06/18/2026 18:15:00,107,18,3.6576"
    ),
    "NOAA": "Station: S1\nUnits: feet\nDate Time (GMT), Water Level, Sigma\n2026-06-18 22:00,11,0.1\n2026-06-18 22:15,12,0.1",
    "datum in a comment": "# Metres above Ordnance Datum\ntime,S1\n2026-06-18 18:00,3.3528\n2026-06-18 18:15,3.6576",
    "datum in a suffix": "time,S1\n2026-06-18 18:00,3.3528 mAOD\n2026-06-18 18:15,3.6576 mAOD",
    "datum in a depth's unit": "time,site,depth,unit\n2026-06-18 18:00,S1,3.3528,mAOD\n2026-06-18 18:15,S1,3.6576,mAOD",
    "a bare level": "time,site,level\n2026-06-18 18:00,S1,3.3528\n2026-06-18 18:15,S1,3.6576",
    "a wide stage": "time,S1 stage (ft)\n2026-06-18 18:00,11\n2026-06-18 18:15,12",
    "水位": (
        "站码,站名,时间,水位(m),流量(m3/s),警戒水位(m),超警戒(m),水势\nS1,低路,2026年06月18日 18:00,3.3528,210,5.5,-2.1,涨\n"
        "S1,低路,2026年06月18日 18:15,3.6576,260,5.5,-1.8,涨"
    ),
    "水位, date apart": "测站编码,日期,时间,警戒水位,水位（米）\nS1,2026-06-18,18:00,5,3.3528\nS1,2026-06-18,18:15,5,3.6576",
    "水位, time in parts": "站码,年,月,日,时,分,水位,水位单位\nS1,2026,6,18,18,0,335.28,cm\nS1,2026,6,18,18,15,365.76,cm",
    "水位 in codes": "STCD,TM,Z,Q\nS1,2026-06-18 18:00,3.3528,210\nS1,2026-06-18 18:15,3.6576,260",
    "ultrasonic": "time,site,distance_mm,battery\n2026-06-18 18:00,S1,2743.2,3.7\n2026-06-18 18:15,S1,2438.4,3.7",
    "depth to water": "Site,S1\nDate and Time,Level Depth To Water (ft)\n6/18/2026 6:00 PM,9\n6/18/2026 6:15 PM,8",
}
