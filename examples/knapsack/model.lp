\ Which of six instruments to fly, within limits on mass and power. The data is invented.
maximize
 value: 15 camera + 11 radar + 9 lidar + 8 sounder + 6 beacon + 4 probe
subject to
 mass: 12 camera + 9 radar + 7 lidar + 6 sounder + 5 beacon + 3 probe <= 23
 power: 5 camera + 8 radar + 6 lidar + 3 sounder + 2 beacon + 4 probe <= 14
binary
 camera radar lidar sounder beacon probe
end
