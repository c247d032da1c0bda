<?xml version="1.0" encoding="UTF-8"?>
<!-- SROS 2 permissions for a mission; see docs/security.md. With a namespace, put it in each ns. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/sampling_planner/static_node">
      <profiles>
        <profile ns="/" node="static_node">
          <topics publish="ALLOW">
            <topic>node_*/rosters</topic>
            <topic>node_*/trial_points</topic>
            <topic>node_*/plan_points</topic>
            <topic>node_*/trial_scores</topic>
            <topic>node_*/gradients</topic>
            <topic>node_*/consensus</topic>
            <topic>node_*/solver_rows</topic>
            <topic>node_*/heartbeats</topic>
            <topic>briefings</topic>
            <topic>consensus</topic>
            <topic>path_orders</topic>
            <topic>average_requests</topic>
            <topic>waypoints</topic>
            <topic>status</topic>
            <topic>samples</topic>
            <topic>/diagnostics</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>node_*/*</topic>
            <topic>briefings</topic>
            <topic>consensus</topic>
            <topic>path_reports</topic>
            <topic>path_orders</topic>
            <topic>/clock</topic>
            <topic>commands</topic>
          </topics>
          <services reply="ALLOW">
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/sampling_planner/robot_agent">
      <profiles>
        <profile ns="/" node="robot_agent">
          <topics publish="ALLOW">
            <topic>crew_views</topic>
            <topic>plan_summaries</topic>
            <topic>legs</topic>
            <topic>heartbeats</topic>
            <topic>tour_states</topic>
            <topic>robot_*/planned_samples</topic>
            <topic>log_batches</topic>
            <topic>path_reports</topic>
            <topic>samples</topic>
            <topic>robot_states</topic>
            <topic>node_*/samples</topic>
            <topic>node_*/robot_states</topic>
            <topic>waypoints</topic>
            <topic>status</topic>
            <topic>plan_progress</topic>
            <topic>robot_*/cmd_vel</topic>
            <topic>robot_*/speed_limit</topic>
            <topic>/diagnostics</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>crew_views</topic>
            <topic>plan_summaries</topic>
            <topic>legs</topic>
            <topic>heartbeats</topic>
            <topic>tour_states</topic>
            <topic>robot_*/*</topic>
            <topic>robot_states</topic>
            <topic>waypoints</topic>
            <topic>receipts</topic>
            <topic>updates</topic>
            <topic>path_orders</topic>
            <topic>average_requests</topic>
            <topic>/tf</topic>
            <topic>/tf_static</topic>
            <topic>/clock</topic>
            <topic>commands</topic>
          </topics>
          <services reply="ALLOW">
            <service>*/get_type_description</service>
          </services>
          <actions call="ALLOW">
            <action>robot_*/navigate_to_pose</action>
            <action>robot_*/follow_path</action>
          </actions>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/sampling_planner/recorder">
      <profiles>
        <profile ns="/" node="recorder">
          <topics publish="ALLOW">
            <topic>receipts</topic>
            <topic>view/*</topic>
            <topic>/tf_static</topic>
            <topic>/diagnostics</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>samples</topic>
            <topic>log_batches</topic>
            <topic>robot_states</topic>
            <topic>status</topic>
            <topic>waypoints</topic>
            <topic>crew_views</topic>
            <topic>plan_progress</topic>
            <topic>tour_states</topic>
            <topic>commands</topic>
            <topic>/diagnostics</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/sampling_planner/operator">
      <profiles>
        <profile ns="/" node="operator">
          <topics publish="ALLOW">
            <topic>commands</topic>
            <topic>updates</topic>
            <topic>/diagnostics</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>*</topic>
            <topic>/*</topic>
          </topics>
          <!-- RViz and `ros2 topic` start nodes with these services. -->
          <services reply="ALLOW">
            <service>*/get_type_description</service>
            <service>*/describe_parameters</service>
            <service>*/get_parameter_types</service>
            <service>*/get_parameters</service>
            <service>*/list_parameters</service>
            <service>*/set_parameters</service>
            <service>*/set_parameters_atomically</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
