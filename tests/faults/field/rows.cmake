# The tests of each fault from the field, in the order of docs/faults.md. CTest reads this.
cmake_policy(PUSH)
cmake_policy(VERSION 3.25)

# field_fault(ROW TEST...)
# Adds the label `faults` to each test, and a failing test for each that does not exist. One is
# PROGRAM.Suite.Name, or LABEL.FILE::function for pytest, whose whole file then has the label.
function(field_fault row)
  foreach(test IN LISTS ARGN)
    string(REGEX MATCH "^(([^.]+)\\.([^:]+))(::(.+))?$" parts ${test})
    set(name ${CMAKE_MATCH_1})
    set(group ${CMAKE_MATCH_2})
    set(file test_${CMAKE_MATCH_3}.py)
    set(function "${CMAKE_MATCH_5}")
    set(found "")
    if(function)
      file(GLOB_RECURSE files ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../../${file})
      foreach(path IN LISTS files)
        file(STRINGS ${path} lines REGEX "def ${function}\\(")
        string(APPEND found "${lines}")
      endforeach()
    elseif(name IN_LIST ${group}_tests)
      set(found yes)
    endif()
    if(found STREQUAL "")
      set(name faults.${row}.lacks.${test})
      add_test(${name} /bin/false)
    endif()
    set_tests_properties(${name} PROPERTIES LABELS faults)
  endforeach()
endfunction()

field_fault(interference
  radio.Recovery.AbortedConnectsBackOffWithJitterAndNameWifi
  system.radio::test_doctor_accepts_a_bus_with_an_adapter_and_names_wifi_when_connects_abort)
field_fault(pending_connect
  radio.Recovery.DevicesThatWillNotConnectStarveNoOther
  radio.Recovery.AnAttemptLeftByAnotherProcessIsCancelled
  radio.Faults.ACallThatIsNeverAnsweredBlocksNothingForLong
  faults.field::test_each_adapter_has_one_connect_in_flight)
field_fault(held_link
  radio.Start.ALinkThatBluezStillHoldsIsAdoptedAndLeftAtTheEnd
  radio.Visits.LinksLeftByAKilledDaemonAreUsedAndReleased)
field_fault(missing_adapter
  radio.Start.AMissingAdapterIsReportedOnceAndPickedUpLater
  radio.Recovery.AnAdapterThatComesBackUnderAnotherNameIsUsed
  faults.field::test_a_boot_without_the_adapter_delivers_the_backlog_and_then_takes_the_adapter)
field_fault(moved_handles
  radio.Recovery.HandlesThatMoveOnALinkAreFollowedOnIt
  radio.Recovery.HandlesThatMoveBetweenLinksAreFoundAgain
  radio.Recovery.AStaleAttributeCacheIsCleared)
field_fault(silent_link
  radio.Recovery.ASilentLinkIsRemadeEveryTime
  radio.Recovery.ARepeatedPacketIsNoSignOfLife
  radio.Recovery.AFrozenDeviceIsReportedAndItsLastValueNeverComesAgain
  radio.Packets.MalformedOnesAloneKeepALinkForAMinute
  radio.Packets.AValueFromBeforeTheSubscriptionIsNotNew
  faults.field::test_values_that_stop_keep_their_age_through_reconnects)
field_fault(leaks
  radio.Recovery.AThousandReconnectsGiveOneSampleForEachNotification
  system.radio::test_a_thousand_reconnects_leave_one_sample_for_each_notification_and_no_leak)
field_fault(giving_up
  radio.Recovery.ADeviceAwayForADayIsNotGivenUp
  radio.Recovery.HoursOfErrorsNeitherEndTheAttemptsNorSlowTheNextRecovery
  radio.Faults.WhateverTheFaultAndHoweverLongEveryDeviceIsBackIn30Seconds)
field_fault(refused_batch
  sinks.Sink.EveryLineIsStoredOnceOrSetAsideAndFewBadOnesSpareAllOthers
  sinks.Sink.ABatchRefusedInUnknownWordsWaitsUntilANewerLineIsTaken
  store.FeedTest.ADamagedBlockIsCountedAsLostAndBlocksNothing
  system.influx_sink::test_a_batch_refused_without_a_reason_does_not_block_newer_samples)
field_fault(database_down
  sinks.Sink.ADayOfOutageCostsFewRequestsAndLogLinesAndEndsWithin30Seconds
  base.Log.AFloodOfOneMessageIsLimitedAndHidesNoOther
  faults.field::test_a_backlog_for_a_failing_database_stays_on_the_disk_and_out_of_the_log)
field_fault(field_types
  base.Fields.DecimalsAreExactAndAFloatAlwaysHasAPoint
  sinks.LineProtocol.WholeNumbersInFloatFieldsStayFloats
  analysis.Analysis.HostileInputGivesFewFindingsAndOnlyFiniteFieldsOfFixedTypes)
field_fault(resent_points
  store.StoreTest.SamplesThatOverlapOlderOnesGetMillisecondsOfTheirOwn
  store.FeedTest.WhatMayHaveArrivedKeepsItsTimeThroughAStepAndTheRestMoves
  store.FeedTest.ThroughKillsStepsAndFailuresEachStoredSampleArrivesWithOneTime
  sinks.scripted_server::test_a_passing_failure_loses_nothing_and_the_resend_is_identical)
field_fault(no_clock
  pipeline.PipelineTest.AGatewayThatBootsInThePastRestampsSamplesAndOpenAlarms
  pipeline.GateTest.DeliveryWaitsForTheClockAndThenHasTheNewTimes
  pipeline.GateTest.AClockThatIsNeverSynchronisedCostsThirtySeconds)
field_fault(card_wear
  pipeline.PipelineTest.TheSamplesOfAllDevicesShareOneCommitInEachInterval
  faults.field::test_the_manual_states_the_bytes_written_in_a_day)
field_fault(gauge_reset
  analytics.Health.ARecalibrationIsRecordedAndIsNeitherThroughputNorCapacity
  faults.field::test_a_gauges_glitches_are_named_and_change_no_figure)
field_fault(impossible_cycles
  alarms.Alarms.AnImpossibleCycleCountIsFlaggedAndOurOwnIsKept
  faults.field::test_a_gauges_glitches_are_named_and_change_no_figure)
field_fault(zero_readings
  alarms.Alarms.AllZeroReadingsAreASensorFaultAndNothingElse
  faults.field::test_a_gauges_glitches_are_named_and_change_no_figure)

# Not from the field: the limits of the daemon's own server.
field_fault(requests
  system.web_limits::test_a_request_beyond_the_limits_is_refused_before_it_ends)

cmake_policy(POP)
